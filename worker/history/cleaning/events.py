"""From a log of states to rows with a start and an end, and to the time in which nothing was observed.

A *track* is the history of one alarm of one device. Each of its states ends the one before. In a condensed log, an
event also stands for the samples that repeat it, of which the last is at `until`.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....datasets.identifiers import fold
from ....schemas.inputs import STATES
from ...numerics import intervals
from ...numerics.intervals import OPEN, Intervals

_DOWN, _PARTIAL, _PLANNED, _UP, _UNKNOWN, _PLANNED_END = map(
    STATES.index, ("down", "partial", "planned", "up", "unknown", "planned_end")
)
ENDING_STATES = [_UP, _PLANNED_END]
_STATE = pl.col("state")
_IS_OUTAGE = _STATE <= _PLANNED
_SAME_TRACK_BEFORE = (pl.col("track") == pl.col("track").shift()).fill_null(value=False)
_SAME_TRACK_AFTER = (pl.col("track") == pl.col("track").shift(-1)).fill_null(value=False)


@dataclass(frozen=True)
class Paired:
    """What a batch's events amount to.

    Attributes:
        rows: A row for each stretch of `down`, `partial` or `planned`. Its `end_file`, `end_piece` and `end_line`
            place the `up` that ended it, if one did. `ends_unobserved` marks one whose end nobody saw, and `resumes_at`
            is when its state was seen again, if that was the next thing seen. `ends_planned` marks a `down` that came
            straight after `planned`.
        unknown: Such rows for the state `unknown`.
        idle: The number of `up` events that ended nothing.
    """

    rows: pl.DataFrame
    unknown: pl.DataFrame
    idle: int


def last_seen(events: pl.DataFrame) -> pl.Expr:
    """The time of the last sample that each event stands for."""
    return pl.col("until" if "until" in events else "start")


def _in_order(events: pl.DataFrame) -> pl.DataFrame:
    """Sort events by track and time, and those of one instant so that the result does not depend on the rows' order.

    Of several states at one instant the gravest comes last, and so holds. With an `up` among them the alarm stays as
    it was: the `up` comes first if the alarm was on, and last if it was off.
    """
    events = events.sort("track", "start")
    if not events.select((_SAME_TRACK_BEFORE & (pl.col("start") == pl.col("start").shift())).any()).item():
        return events
    sets = pl.when(~_IS_OUTAGE.any()).then(False).when((_STATE != _UP).all()).then(True)
    instants = events.group_by("track", "start").agg(sets=sets).sort("track", "start")
    instants = instants.select("track", "start", was_on=pl.col("sets").forward_fill().shift().over("track"))
    # Planned work is the least grave, then partial, then down.
    turn = pl.when(_STATE == _UNKNOWN).then(-1).when(_IS_OUTAGE).then(_PLANNED + 1 - _STATE.cast(pl.Int8))
    turn = turn.when(pl.col("was_on").fill_null(value=False)).then(0).otherwise(len(STATES))
    content = [name for name in events.columns if name.startswith("@") or name == "cause"]
    order = ["track", "start", turn, *content, *(["copy"] if "copy" in events else []), "file", "line"]
    return events.join(instants, on=["track", "start"]).sort(order, nulls_last=True).drop("was_on")


def _stretches(events: pl.DataFrame, max_gap: int | None) -> pl.DataFrame:
    """The first event of each stretch in which a track keeps one state, with that stretch's end."""
    events = _in_order(events)
    begins = ~_SAME_TRACK_BEFORE | (_STATE.shift() != _STATE)
    if max_gap is not None:
        begins |= pl.col("start") - last_seen(events).shift() > max_gap
    begins = events.select(begins).to_series()
    last_sample = events.select(last_seen(events)).to_series().filter(begins.shift(-1, fill_value=True))

    def following(name: str) -> pl.Expr:
        return pl.when(_SAME_TRACK_AFTER).then(pl.col(name).shift(-1))

    next_start = following("start").fill_null(OPEN)
    end = next_start if max_gap is None else pl.min_horizontal(next_start, pl.lit(last_sample + max_gap))
    unbroken = end == next_start
    ended_by_up = unbroken & (following("state") == _UP)
    closer = [name for name in ("file", "piece", "line", "copy") if name in events]
    stretches = (
        events.drop("until", "repeats", strict=False)
        .filter(begins)
        .with_columns(
            *(pl.when(ended_by_up).then(following(name)).alias(f"end_{name}") for name in closer),
            end=end,
            ends_unobserved=~unbroken | following("state").eq_missing(_UNKNOWN),
            ends_planned=(_STATE == _DOWN) & _SAME_TRACK_BEFORE & (unbroken & (_STATE == _PLANNED)).shift(),
        )
    )
    seen = stretches.filter(_STATE != _UNKNOWN)
    resumes = pl.col("ends_unobserved") & (following("state") == _STATE) & (_STATE != _PLANNED)
    seen = seen.with_columns(resumes_at=pl.when(resumes).then(following("start"))).filter(_IS_OUTAGE)
    return pl.concat([seen, stretches.filter(_STATE == _UNKNOWN)], how="diagonal")


def _with_late_ups(events: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Read an `up` in the hour that clocks repeat as the second such time, if it ended nothing and then would."""
    place = ["device", "file", "line"]
    ups = events.filter(_STATE == _UP, pl.col("second_at").is_not_null())
    idle = ups.join(rows, left_on=place, right_on=["device", "end_file", "end_line"], how="anti")
    beside = idle.join(rows.select("track", since="start", until="end"), on="track")
    late = beside.filter(pl.col("since").is_between("start", "second_at"), pl.col("until") > pl.col("second_at"))
    moved = events.join(late, on=place, how="semi").with_columns(start="second_at")
    return pl.concat([events.join(late, on=place, how="anti"), moved])


def _paired_tracks(events: pl.DataFrame, max_gap: int | None) -> pl.DataFrame:
    rows = _stretches(events, max_gap)
    # Among regular samples an `up` that ends nothing is usual, and no sign of which time is meant.
    return _stretches(_with_late_ups(events, rows), None) if "second_at" in events and max_gap is None else rows


def pair(events: pl.DataFrame, *, max_gap: int | None, planned_ends: bool) -> Paired:
    """Turn distinct events into rows.

    Args:
        max_gap: For how many milliseconds a sample holds; None if it holds until the next.
        planned_ends: The log has the state `planned_end`. Planned work then runs to that, beside the other states.
    """
    alarm = fold(pl.col("alarm")).rank("dense").fill_null(0) if "alarm" in events else pl.lit(0)
    events = events.with_columns(track=pl.col("device").cast(pl.Int64) * (1 << 31) + alarm)
    if planned_ends:
        is_work = _STATE.is_in([_PLANNED, _PLANNED_END])
        work = events.filter(is_work).with_columns(_STATE.replace(_PLANNED_END, _UP))
        rows = pl.concat([_paired_tracks(events.filter(~is_work), max_gap), _paired_tracks(work, None)])
    else:
        rows = _paired_tracks(events, max_gap)
    ups, closers = events["state"].is_in(ENDING_STATES), rows["end_line"].is_not_null()
    if "copy" in events:  # An event that names several devices is counted with the first.
        ups, closers = ups & ~events["copy"], closers & ~rows["end_copy"].fill_null(value=False)
    idle = int(ups.sum()) - int(closers.sum())
    rows = rows.with_columns(kind=_STATE.cast(pl.UInt8)).drop("track", "state")
    return Paired(rows.filter(pl.col("kind") != _UNKNOWN), rows.filter(pl.col("kind") == _UNKNOWN), idle)


def intervals_of(rows: pl.DataFrame) -> Intervals:
    """The `start` and `end` of rows, owned by their `device`."""
    return Intervals(rows["device"].to_numpy().astype(np.int64), rows["start"].to_numpy(), rows["end"].to_numpy())


def unsampled(events: pl.DataFrame, max_gap: int, polled: np.ndarray) -> Intervals:
    """All time that is not within `max_gap` after a sample, for each of the devices whose numbers are in `polled`."""
    sampled = intervals_of(
        events.filter(_STATE != _PLANNED_END).select("device", "start", end=last_seen(events) + max_gap)
    )
    # No time that a log can hold lies this far back, and the distance still suits interval arithmetic.
    always = Intervals(polled, np.full(len(polled), -(1 << 42)), np.full(len(polled), OPEN))
    return intervals.difference(always, sampled)
