"""How many rows of a log start and end in each quarter of an hour: all that the window and the gaps need.

The counts add up over pieces in any order, and do not depend on the settings or on today's date, so they are kept
with a parsed file. Every time zone's midnight lies on a quarter of an hour.
"""

from collections.abc import Iterable
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from ...schemas.inputs import KINDS, STATES
from ..numerics.arrays import Ints

SLOT_MS = 900_000
# What rows show. Only failures and changes of state show that the log was alive.
ALIVE, PLANNED, FILTERED = range(3)

_KEY = ("shows", "is_end", "slot")
_SCHEMA = {"shows": pl.UInt8, "is_end": pl.Boolean, "slot": pl.Int32, "rows": pl.UInt32}
_HELD_ROWS = 1 << 19


def _counted(times: Ints) -> tuple[Ints, Ints]:
    """The slots that hold any of some times, and how many each holds."""
    first, last = int(times.min()) // SLOT_MS, int(times.max()) // SLOT_MS
    if last - first > 4 * len(times):
        return np.unique(times // SLOT_MS, return_counts=True)
    if (times[1:] >= times[:-1]).all():  # As in most exports.
        counts = np.diff(times.searchsorted(np.arange(first, last + 2) * SLOT_MS))
    else:
        counts = np.bincount(times // SLOT_MS - first)
    held = np.flatnonzero(counts)
    return held + first, counts[held]


def _frame(shows: int, slots: Ints, counts: Ints, *, is_end: bool) -> pl.DataFrame:
    columns = np.full(len(slots), shows, np.uint8), np.full(len(slots), is_end), slots, counts
    return pl.DataFrame(dict(zip(_SCHEMA, columns, strict=True)), schema=_SCHEMA)


def count_times(rows: pl.DataFrame, shows: int) -> pl.DataFrame:
    """The counts of some rows with `start` and perhaps `end`. Ends in a slot that has a start say nothing new."""
    if rows.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    started, counts = _counted(rows["start"].to_numpy())
    frames = [_frame(shows, started, counts, is_end=False)]
    if "end" not in rows:
        return frames[0]
    # In a busy log every slot from the first start to the last has one, so only the few later ends need counting.
    busy = started[-1] - started[0] + 1 == len(started)
    ended = rows.select("start", "end").filter(rows["end"] > int(started[-1 if busy else 0] + 1) * SLOT_MS)
    if ended.height:
        # An outage's last moment, so that one which ends at midnight does not reach into the next day.
        slots, counts = _counted(np.maximum(ended["end"].to_numpy() - 1, ended["start"].to_numpy()))
        new = started[np.searchsorted(started, slots).clip(max=len(started) - 1)] != slots
        frames.append(_frame(shows, slots[new], counts[new], is_end=True))
    return pl.concat(frames)


def count_kept_times(rows: pl.DataFrame) -> pl.DataFrame:
    """The counts of a piece's packed rows, with those of planned work apart."""
    name, choices = ("state", STATES) if "state" in rows else ("kind", KINDS)
    numbers = [number for number, choice in enumerate(choices) if choice.startswith("planned")]
    times = rows.select(column for column in ("start", "end") if column in rows)
    if name not in rows or not (planned := reduce(or_, map(rows[name].eq_missing, numbers))).any():
        return count_times(times, ALIVE)
    return pl.concat([count_times(times.filter(~planned), ALIVE), count_times(times.filter(planned), PLANNED)])


def add_up(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The counts of a whole log, with each slot's first moment as `time`, in order of time."""

    def summed(frames: list[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(frames).group_by(_KEY).agg(pl.sum("rows"))

    held = [pl.DataFrame(schema=_SCHEMA)]
    for part in parts:
        held.append(part)
        if sum(frame.height for frame in held[1:]) > _HELD_ROWS:
            held = [summed(held)]
    # One piece may count an end in a slot where another has a start. Left in, it would depend on the order of rows.
    counts = summed(held).sort("slot", "shows", "is_end").unique(["shows", "slot"], keep="first", maintain_order=True)
    return counts.with_columns(pl.col("rows").cast(pl.Int64), time=pl.col("slot").cast(pl.Int64) * SLOT_MS)
