"""Condensing a log of states, so that only the first of each device's unchanged samples travels to its batch.

That row gets the number of its `repeats` and the time `until` which they last. It can stand for them only if no other
row of its track falls among them. Where one does, the scheduler has those times condensed again and kept whole.
"""

import numpy as np
import polars as pl

from ....datasets.identifiers import fold, stable_hash
from ....datasets.packing import pack
from ....schemas.tasks import TaskSummary
from ...numerics.intervals import Intervals
from ...runtime.job import Job
from ..formulas.samples import by_track_and_time, contested, continues
from ..reading_stages import CONDENSE, EXTENT_SHARDS
from ..shards import MEMBER
from ..time_counts import SLOT_MS, count_kept_times
from .coverage import leave_devices
from .logs import parsed_series, send_to_batches
from .parsing import remarks_of, repeat_remarks

_TRACK = ("device_id", "alarm")
# Only the first sample of a run shows its cause, and `rest` only tells apart rows of one instant.
_MAY_DIFFER = ("line", MEMBER, "start", "until", "repeats", "second_at", "cause", "rest")
# The runs of a series' pieces are joined once there are this many new ones.
_JOIN_ROWS = 300_000
# A task gives up when it has to hold more rows than this: runs, and filtered rows that may widen the window.
_MOST_ROWS = 1_500_000
# It also does when most samples are changes, as in a log of alarms, once it has compared this many with the one before.
_ENOUGH_TO_JUDGE = 50_000


def _condensed(rows: pl.DataFrame, job: Job) -> tuple[pl.DataFrame, int]:
    """Samples, or runs of them, as the fewest runs; and how many of those follow another of their track."""
    if rows.is_empty():
        return rows.with_columns(until="start", repeats=pl.lit(0, pl.UInt32)), 0
    # Polars' hashes are quick but not stable. These never leave the task, and two of them must agree for a repeat.
    track = rows.select(name for name in _TRACK if name in rows).hash_rows(1).to_numpy()
    content = rows.drop(_MAY_DIFFER, strict=False).hash_rows(2).to_numpy()
    if "second_at" in rows:
        # A local time that occurs twice may yet be moved to the second, so its row is like no other.
        content = content + (rows["line"].cum_count() * rows["second_at"].is_not_null()).to_numpy()
    start = rows["start"].to_numpy()
    order, follows = by_track_and_time(track, start)
    start = start[order]
    until = rows["until"].to_numpy()[order] if "until" in rows else start
    whole = np.array(job.args["whole"], np.int64).ravel()
    firsts = np.flatnonzero(~continues(follows, content[order], start, until, job.args["max_gap"], whole))
    ends = np.append(firsts[1:], rows.height)
    repeats = ends - firsts - 1
    if "repeats" in rows:
        repeats += np.add.reduceat(rows["repeats"].to_numpy()[order], firsts, dtype=np.int64)
    runs = rows[order[firsts]].with_columns(until=until[ends - 1], repeats=repeats.astype(np.uint32))
    # Otherwise the few names that stay would keep the text of all the samples in memory.
    return runs.shrink_to_fit(), int(follows[firsts].sum())


def _leave_extents(job: Job, runs: pl.DataFrame) -> None:
    """Leave the time that each run takes up, under a hash that all spellings of its track share."""
    track = stable_hash(fold(pl.col("device_id")))
    track ^= stable_hash(fold(pl.col("alarm")), seed=1).fill_null(0) if "alarm" in runs else 0
    until = pl.max_horizontal(name for name in ("until", "second_at") if name in runs)
    extents = runs.select("start", until=until, track=track, has_repeats=pl.col("repeats") > 0)
    job.put("extents", extents, pl.col("track") % EXTENT_SHARDS, EXTENT_SHARDS)


def _leave_runs(job: Job) -> TaskSummary:
    held, times, filtered, facts = [], [], [], []
    for member, (piece, own) in enumerate(parsed_series(job)):
        samples = pack(piece.rows, several_files=False)
        runs, changes = _condensed(samples, job)
        if changes > max(samples.height - runs.height, _ENOUGH_TO_JUDGE):
            return {}
        held.append(runs.with_columns(pl.lit(member, pl.UInt8).alias(MEMBER)))
        if sum(runs.height for runs in held[1:]) > _JOIN_ROWS:
            held = [_condensed(pl.concat(held, how="diagonal_relaxed", rechunk=True), job)[0]]
        filtered += [piece.filtered_rows] * (piece.filtered_rows is not None)
        if sum(rows.height for rows in (*held, *filtered)) > _MOST_ROWS:
            return {}
        times.append(count_kept_times(samples))
        facts.append(own)
    runs = _condensed(pl.concat(held, how="diagonal_relaxed", rechunk=True), job)[0]
    job.put("runs", runs)
    job.put("times:events", pl.concat(times))
    if filtered:
        job.put("filtered_rows", pl.concat(filtered))
    _leave_extents(job, runs)
    return {"pieces": facts, "runs": runs.height, "remarks": remarks_of(job)}


def condense(job: Job) -> TaskSummary:
    """Parse a series of pieces of `events`, and leave its runs. The summary is empty if that does not pay."""
    summary = _leave_runs(job)
    # These runs may not be used. What the user has to hear is said by the split, whichever way that reads the log.
    job.warnings, job.issues = [], []
    return summary


def find_contested(job: Job) -> TaskSummary:
    """The `spans` in which, on some shards of the tracks, a run cannot stand for its repeats."""
    spans = []
    for shard in job.args["shards"]:
        start, until, track, has_repeats = (column.to_numpy() for column in job.gather(CONDENSE, "extents", shard))
        spans += contested(Intervals(track.view(np.int64), start, until), has_repeats, SLOT_MS)
    return {"spans": spans}


def split_condensed(job: Job) -> TaskSummary:
    """Split the runs that a task of `CONDENSE` has left, and pass on the rest of what it found."""
    condensed = job.markers(CONDENSE)[job.args["condensed"]]
    outputs, summary = condensed["outputs"], condensed["summary"]
    repeat_remarks(job, summary["remarks"])
    for name in (name for name in outputs if name.startswith(("times:", "rejected:"))):
        job.put_bytes(name, [job.read(condensed, outputs[name])])
    runs = job.frame(condensed, "runs")
    leave_devices(job, runs, job.frame(condensed, "filtered_rows") if "filtered_rows" in outputs else None)
    return {"pieces": summary["pieces"], "void": 0} | send_to_batches(job, runs)
