"""The step of cleaning that turns a batch's events into rows, and accounts for every event."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....schemas.data_issues import FIRST_EXAMPLES, DataIssue, counted_rows
from ....schemas.inputs import ATTRIBUTE
from ....schemas.plan import Plan, Window
from ....schemas.units import milliseconds
from ...data_issues.examples import first_rows
from ...numerics.intervals import Intervals
from ..formulas.outages import belongs
from .events import ENDING_STATES, intervals_of, last_seen, pair, unsampled
from .ledger import Ledger, count_lines
from .repeats import distinct_events

_UNOBSERVED_COLUMNS = ("ends_unobserved", "resumes_at")


@dataclass(frozen=True)
class States:
    """What a batch's log of states says.

    Attributes:
        rows: Its outages and planned work, like tickets. Only if any needs them, they have `ends_unobserved` and
            `resumes_at`.
        named: The `device`, `start` and attributes of the events, since a device that was never down has no row.
        unobserved: The time in which a device's state was unknown, or it was not sampled.
        issues: The doubts that its states raise.
    """

    rows: pl.DataFrame
    named: pl.DataFrame
    unobserved: Intervals
    issues: list[DataIssue]


def _down_in_planned(rows: pl.DataFrame, plan: Plan, window: Window) -> list[DataIssue]:
    doubtful = rows.filter("ends_planned", pl.col("start").is_between(window.start, window.end, closed="left"))
    if doubtful.is_empty():
        return []
    text = (
        f"{counted_rows('outage begins', 'outages begin')} straight after planned work ({FIRST_EXAMPLES}), and may "
        "have been part of it. The work is taken to end there, so the rest is downtime. If the log says when "
        "maintenance ends, list that word as planned_end under [events.values.state]."
    )
    stake = int((doubtful["end"].clip(upper_bound=window.end) - doubtful["start"]).sum())
    examples = first_rows(doubtful, plan.files)
    return [DataIssue("down_in_planned", "events", text, rows=doubtful.height, stake_ms=stake, examples=examples)]


def _count_by_window(ledger: Ledger, rows: pl.DataFrame, window: Window) -> None:
    inside = pl.Series(belongs(rows["start"].to_numpy(), rows["end"].to_numpy(), window.start, window.end))
    ledger.count("used", rows, inside)
    ledger.count("outside_window", rows, ~inside)


def _count_repeats(ledger: Ledger, events: pl.DataFrame, window: Window, *, sampled: bool) -> None:
    """Count the samples that the events of a condensed log stand for. They change no state, and share one fate."""
    repeats = events["repeats"].cast(pl.Int64) * (~events["copy"] if "copy" in events else 1)
    if sampled:
        fates, first = ("used", "outside_window"), events["start"].is_between(window.start, window.end, closed="left")
    else:
        fates, first = ("filtered", "superseded"), events["state"].is_in(ENDING_STATES)
    for fate, among in zip(fates, (first, ~first), strict=True):
        ledger.counts["events"][fate] += int(repeats.filter(among).sum())


def _unpaired(events: pl.DataFrame, paired: pl.DataFrame) -> pl.DataFrame:
    """The events that neither begin nor end any of the `paired` rows, as instants."""
    place = ["device", "file", "line"]
    places = pl.concat([paired.select(place), paired.select("device", file="end_file", line="end_line").drop_nulls()])
    instants = events.select(*place, "event", *(["copy"] if "copy" in events else []), "start", end="start")
    return instants.join(places, on=place, how="anti")


def read_states(events: pl.DataFrame, devices: int, plan: Plan, window: Window, ledger: Ledger) -> States:
    """Pair a batch's events. The ledger gets the fate of every event but those of the rows that are returned.

    Args:
        devices: The number of devices in the batch.
    """
    stated_gap = plan.settings.events and plan.settings.events.max_gap
    max_gap = milliseconds(stated_gap) if stated_gap else None
    events = events.with_columns(events["copy"].fill_null(value=False)) if "copy" in events else events
    if "repeats" in events:
        _count_repeats(ledger, events, window, sampled=max_gap is not None)
    distinct = distinct_events(events)
    paired = pair(distinct, max_gap=max_gap, planned_ends=plan.planned_ends)
    _count_by_window(ledger, paired.unknown, window)
    unobserved, both = intervals_of(paired.unknown), pl.concat([paired.rows, paired.unknown])

    if max_gap is None:
        ledger.counts["events"]["filtered"] += paired.idle
        ledger.counts["events"]["superseded"] += count_lines(events) - paired.idle - count_lines(both)
    else:
        # Every sample shows that its device was observed, even one that changes no state.
        _count_by_window(ledger, _unpaired(distinct, both), window)
        ledger.counts["events"]["superseded"] += count_lines(events) - count_lines(distinct)
        # Beside a log of tickets, a device with no sample at all is taken to be known from those.
        polled = np.unique(events["device"].to_numpy()) if "failures" in plan.fields else np.arange(devices)
        unobserved += unsampled(distinct, max_gap, polled.astype(np.int64))

    rows = paired.rows.drop("ends_planned", *([] if paired.rows["ends_unobserved"].any() else _UNOBSERVED_COLUMNS))
    attributes = (name for name in events.columns if name.startswith(ATTRIBUTE))
    named = events.select("device", *attributes, start=last_seen(events))
    return States(rows, named, unobserved, _down_in_planned(paired.rows, plan, window))
