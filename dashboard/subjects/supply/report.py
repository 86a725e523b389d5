"""The power supply: its indices, and where energy is lost."""

import math

import polars as pl

from ....schemas.display import counted, duration, number, percent
from ...pages.blocks import Card, Column, Section, Tile, bars, figure, table
from ...pages.plots import Point, column_plot
from ...pages.view import View
from ...pages.wording import day, energy, out_of, short_day, words
from ...rows import Row

_MOST_COLUMNS = 370
_UNSERVED = "unserved_kwh_per_year"


def _tiles(indices: list[Row]) -> list[Tile]:
    """The predicted energy, and the observed indices if there are any."""
    if not indices:
        return []
    shown, predicted = indices[0], indices[-1]
    span = "a year, predicted" if shown["basis"] == "predicted" else "in the window"
    cost = "" if predicted["cost_per_year"] is None else f", at a cost of {number(predicted['cost_per_year'])}"
    return [
        Tile("Unserved energy", energy(predicted[_UNSERVED]), f"A year, predicted{cost}"),
        Tile("SAIFI", number(shown["saifi"]), f"Interruptions per customer {span}"),
        Tile("SAIDI", duration(shown["saidi_h"]), f"Time without supply per customer {span}"),
        Tile("CAIDI", duration(shown["caidi_h"]), "The mean length of an interruption"),
    ]


def _greatest_losses(view: View, source: str, noun: str, title: str, note: str, rate: str) -> Card:
    """The channels or loads that lose most energy or, where no load has a power, most time."""
    order, losing = f"-{_UNSERVED},-outage_h_per_year", pl.col("outage_h_per_year") > 0
    rows = view.top(source, order, losing)
    columns = (
        Column(noun.capitalize(), lambda row: view.thing(noun, row[f"{noun}_id"])),
        bars("Unserved", _UNSERVED, rows, energy),
        figure("Outage", "outage_h_per_year", duration),
        figure("Faults" if noun == "channel" else "Cuts", rate, style="minor"),
        figure("Cost", "cost_per_year", style="minor"),
    )
    note = note.format("energy unserved" if any(row[_UNSERVED] for row in rows) else "time without supply")
    footnote = out_of(len(rows), view.count(source, losing), source)
    more = view.more(source, "outage_h_per_year>0", sort=order)
    return Card(title, note, [table(rows, *columns)], footnote=footnote, more=more)


def _days(view: View, observed: Row) -> Card | None:
    if view.count("supply_days") < 2:
        return None
    size = math.ceil(view.count("supply_days") / _MOST_COLUMNS)
    worst = (
        view.results.scan("supply_days")
        .sort("day")
        .with_columns(run=pl.int_range(pl.len()) // size)
        .sort("saidi_h", "day", descending=[True, False], nulls_last=True)
        .unique("run", keep="first", maintain_order=True)
        .sort("day")
    )
    rows = worst.collect().to_dicts()
    # One storm would flatten all other days.
    ceiling = 1.2 * max((row["saidi_h"] or 0 for row in rows if not row["major_event"]), default=0) or math.inf
    points = [
        Point(
            short_day(row["day"], by_month=view.count("supply_days") > 300),
            60 * min(row["saidi_h"] or 0, ceiling),
            f"{day(row['day'])}: {duration(row['saidi_h'])}, {counted(row['interruptions'], 'interruption')}",
            "bad" if row["major_event"] else "",
        )
        for row in rows
    ]
    note = f"Minutes without supply per customer, {'each day' if size == 1 else f'on the worst of every {size} days'}."
    footnote = ""
    if major := observed["major_event_days"]:
        peak = max(rows, key=lambda row: row["saidi_h"] or 0)
        limit = duration(observed["major_event_threshold_h"])
        footnote = (
            f"In red, and cut to fit: {counted(major, 'major event day')}, of over {limit}. "
            f"The worst was {day(peak['day'])}, with {duration(peak['saidi_h'])}."
        )
    return Card("Daily SAIDI", note, [column_plot(points, "")], footnote=footnote, more=view.more("supply_days"))


def _indices(indices: list[Row]) -> Card | None:
    rows = [row | {"label": words(row["basis"])} for row in indices if row["saifi"] is not None]
    if rows and (observed := rows[0])["major_event_days"]:
        names = {"saifi": "saifi_without_major", "saidi_h": "saidi_without_major_h", "asai": "asai_without_major"}
        calm = {name: observed[other] for name, other in (names | {"caidi_h": "caidi_without_major_h"}).items()}
        rows.insert(1, observed | calm | {"label": "Without major events"})
    columns = (
        Column("Basis", lambda row: row["label"]),
        figure("Days", "span_h", lambda hours: number(hours / 24), "minor"),
        figure("SAIFI", "saifi"),
        figure("SAIDI", "saidi_h", duration),
        figure("CAIDI", "caidi_h", duration),
        figure("ASAI", "asai", percent, "minor"),
    )
    return Card("Indices", "As IEEE 1366 defines them.", [table(rows, *columns)]) if rows[1:] else None


def section(view: View) -> Section:
    """The section "Power supply": the costliest channels and loads, daily SAIDI and the indices."""
    indices = view.top("supply_indices", "basis")  # Observed, then predicted.
    cards = [
        _greatest_losses(
            view,
            "supply_channels",
            "channel",
            "Channels",
            "Predicted for a year: those whose faults leave most {} first.",
            "failure_rate_per_year",
        ),
        _greatest_losses(
            view,
            "supply_loads",
            "load",
            "Loads",
            "Predicted for a year: those with most {} first.",
            "interruptions_per_year",
        ),
        _days(view, indices[0]) if indices else None,
        _indices(indices),
    ]
    return Section("supply", "Power supply", cards, _tiles(indices))
