"""Finding what time each log covers, from the counts of its times."""

import math
from itertools import chain

import polars as pl

from ....datasets.identifiers import fold, stable_hash
from ....schemas.inputs import LOGS
from ....schemas.plan import to_ms
from ....schemas.tasks import TaskSummary
from ....schemas.units import MS_PER_HOUR, milliseconds
from ...runtime.job import Job
from ...tickets.exchange import any_mark
from ..coverage import DAY_MS, Cover, stops_early
from ..formulas.gaps import gaps, longest_explained
from ..formulas.strays import usual_span
from ..pieces import parsed_pieces, span
from ..reading_stages import FILTERED_TIMES, SPLIT
from ..shards import MEMBER
from ..time_counts import ALIVE, FILTERED, SLOT_MS, add_up, count_kept_times, count_times

# A log's pace is taken from the window and from so much on either side, since fleets and habits change over the years.
_PACE_MARGIN_MS = 60 * DAY_MS
_TIME = pl.col("time")


def _is_void(rows: pl.DataFrame) -> pl.Series:
    """Mark the packed rows that cannot count: those cancelled or unwanted, and their tickets' earlier versions."""
    marked = any_mark(rows, "cancelled", "unwanted")
    void = rows.with_columns(void=marked)["void"]
    if "ticket" not in rows or "updated_at" not in rows or not void.any():
        return void
    ticket = [fold(pl.col(name)) for name in ("device_id", "part") if name in rows]
    ticket += [pl.col(name) for name in ("ticket", "ticket_check", MEMBER) if name in rows]
    voided_at = pl.when(pl.col("ticket").is_not_null(), marked).then("updated_at").max().over(ticket)
    return void | rows.select(pl.col("updated_at") < voided_at).to_series().fill_null(value=False)


def leave_devices(job: Job, rows: pl.DataFrame, filtered: pl.DataFrame | None) -> pl.DataFrame:
    """Return those of a task's packed rows whose times count for the window, whatever other tasks hold.

    Where the window is open, filtered and void rows widen it only if their device has a kept row. So they are left,
    with the kept devices, for `filtered_times` to match by a hash.
    """
    if "note_devices" not in job.args:
        return rows
    log, batches = job.args["table"], job.plan.batches
    device, batch = stable_hash(fold(pl.col("device_id"))).alias("device"), pl.col("device") % batches
    if (void := _is_void(rows)).any():
        times = (name for name in ("start", "end", "kind") if name in rows)
        job.put(f"void:{log}", rows.filter(void).select(device, *times), batch, batches)
        rows = rows.filter(~void)
    job.put("kept_devices", rows.select(device.unique()), batch, batches)
    if filtered is not None:
        job.put(f"filtered:{log}", filtered.select(device, "start", "end"), batch, batches)
    return rows


def filtered_times(job: Job) -> None:
    """Count the times of the filtered and the void rows of one batch's devices that have a kept row."""
    kept = job.gather(SPLIT, "kept_devices", job.index).unique()
    for log in LOGS:
        counts = []
        if (rows := job.gather(SPLIT, f"filtered:{log}", job.index)).height:
            counts.append(count_times(rows.join(kept, on="device", how="semi"), FILTERED))
        # A cancelled ticket still shows that the log was alive.
        if (rows := job.gather(SPLIT, f"void:{log}", job.index)).height:
            counts.append(count_kept_times(rows.join(kept, on="device", how="semi")))
        if counts:
            job.put(f"times:{log}", pl.concat(counts))


def _bounds(counts: pl.DataFrame, exact: tuple[int, ...]) -> tuple[int, int]:
    """The first and the last moment of some slots: to the millisecond where they hold the log's own extremes."""
    first, last = counts["time"][0], counts["time"][-1]
    return (
        min((time for time in exact if first <= time < first + SLOT_MS), default=first),
        max((time for time in exact if last <= time <= last + SLOT_MS), default=last + SLOT_MS - 1),
    )


def _with_pace(job: Job, cover: Cover, starts: pl.DataFrame) -> Cover:
    settings, zone = job.settings, job.settings.timezone
    if settings.max_silence is None:
        return cover
    times = starts["time"].to_numpy()
    first = times.searchsorted(to_ms(settings.start, zone) - _PACE_MARGIN_MS) if settings.start else 0
    last = times.searchsorted(to_ms(settings.end, zone) + _PACE_MARGIN_MS) if settings.end else len(times)
    times = times[max(first - 1, 0) : last + 1]
    found = gaps(times, milliseconds(settings.max_silence))
    explained = longest_explained(times[1:] - times[:-1])
    return cover._replace(
        gaps=[(int(times[at]) + SLOT_MS - 1, int(times[at + 1])) for at in found],
        explained=None if math.isinf(explained) else explained,
    )


def _cover(job: Job, counts: pl.DataFrame, exact: tuple[int, ...]) -> Cover:
    starts = counts.filter(~pl.col("is_end"))
    rows, future = int(starts["rows"].sum()), job.args["future"]
    if 2 * starts.filter(future > _TIME)["rows"].sum() <= rows:
        future = None
    past = counts if future is None else counts.filter(future > _TIME)
    slots = past.group_by("time", maintain_order=True).agg(
        starts=pl.col("rows").filter(~pl.col("is_end")).sum(), ends=pl.col("rows").filter("is_end").sum()
    )
    first, last = usual_span(slots["time"].to_numpy(), slots["starts"].to_numpy(), slots["ends"].to_numpy(), rows)
    is_usual = _TIME.is_between(first, last)
    alive = counts.filter(is_usual, pl.col("shows") == ALIVE)
    if future is not None and stops_early(job.settings, job.args["hour"]):
        alive = alive.filter(job.args["hour"] + MS_PER_HOUR > _TIME)
    cover = Cover(
        usual=(first, last + SLOT_MS - 1),
        future=future,
        alive=_bounds(alive, exact) if alive.height else None,
    )
    return _with_pace(job, cover, alive.filter(~pl.col("is_end")))


def cover(job: Job) -> TaskSummary:
    """The `Cover` of each log that has a kept row."""
    covers = {}
    for log in LOGS:
        if exact := span(parsed_pieces(job.markers(SPLIT), [log])):
            name = f"times:{log}"
            if (counts := add_up(chain(job.each(SPLIT, name), job.each(FILTERED_TIMES, name)))).height:
                covers[log] = _cover(job, counts, exact)
    return {log: own._asdict() for log, own in covers.items()}
