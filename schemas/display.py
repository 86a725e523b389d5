"""Figures as people read them. What is undefined is a dash."""

import math
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

DASH = "–"


def number(value: float | None, digits: int = 3) -> str:
    """A number to about `digits` significant figures, but never with its whole part rounded away."""
    if value is None:
        return DASH
    if isinstance(value, int) or abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def counted(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun: "1 device", "2,000 devices"."""
    return f"1 {one}" if count == 1 else f"{count:,} {many or one + 's'}"


def duration(hours: float | None) -> str:
    """Hours, or minutes or seconds where that reads better."""
    if hours is None:
        return DASH
    if 0 < hours < 1 / 60:
        return f"{number(hours * 3600)} s"
    return f"{number(hours * 60)} min" if 0 < hours < 1 else f"{number(hours)} h"


def percent(share: float | None) -> str:
    """A share with enough decimals to tell it from 100%: 96.31%, 99.9871%."""
    if share is None:
        return DASH
    if share >= 1:
        return f"{share:.0%}"
    return f"{share:.{min(12, max(2, -math.floor(math.log10(1 - share)) if share > 0 else 2))}%}"


def share(value: float | None) -> str:
    """A part of a whole, roughly, but never rounded to none or all."""
    if value is None:
        return DASH
    if 0 < value < 0.001:
        return "<0.1%"
    if 0.999 < value < 1:
        return ">99.9%"
    return f"{value:.1%}" if 0 < value < 0.0995 or 0.99 < value < 1 else f"{value:.0%}"


def window(manifest: dict[str, Any]) -> str:
    """A run's window on the fleet's clocks, with its length."""
    if not manifest["window"]:
        return DASH
    zone = manifest["settings"]["timezone"]
    start, end = (
        datetime.fromisoformat(manifest["window"][name]).astimezone(ZoneInfo(zone)) for name in ("from", "to")
    )
    style = "%Y-%m-%d" if start.time() == end.time() == time() else "%Y-%m-%d %H:%M"
    days = number((end - start).total_seconds() / 86400)
    return f"{start:{style}} to {end:{style}} ({days} {'day' if days == '1' else 'days'}, {zone})"
