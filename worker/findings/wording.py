"""Figures as a sentence states them."""

import math


def number(value: float) -> str:
    """Two significant digits below 10, and whole numbers from there."""
    if value >= 9.95 or value <= 0:
        return f"{value:,.0f}"
    return f"{value:.{1 - math.floor(math.log10(value))}f}".rstrip("0").rstrip(".")


def count(value: int, noun: str) -> str:
    """A count with its noun, in the plural if need be."""
    return f"{value:,} {noun}{'' if value == 1 else 's'}"


def duration(hours: float) -> str:
    """A time in the unit that suits it."""
    if hours >= 1:
        return f"{number(hours)} h"
    return f"{number(hours * 60)} min" if hours >= 1 / 60 else f"{number(hours * 3600)} s"


def percent(share: float) -> str:
    """A share as a percentage."""
    return f"{number(100 * share)}%"


def nines(availability: float) -> str:
    """An availability as a percentage, to three digits of what it lacks."""
    lacking = max(100 * (1 - availability), 1e-10)
    return f"{100 * availability:.{max(2 - math.floor(math.log10(lacking)), 1)}f}".rstrip("0").rstrip(".") + "%"
