"""Tickets whose versions name different devices, and so lie in different batches.

With `one_device_per_ticket` every version is sent to its ticket's shard before the batches are worked out. Without it
only the tickets that stay open are looked for afterwards, to raise `ticket_moved`.
"""

import polars as pl

from ....datasets.identifiers import fold, shard_of
from ...history.batch import Batch
from ...history.formulas.outages import OPEN
from ...history.stages import COMPUTE
from ...ingest.pieces import parsed_pieces
from ...ingest.reading_stages import SPLIT
from ...ingest.shards import placed, rows_of_task
from ...runtime.job import Job
from ..exchange import any_mark, is_finished

_TICKET = ("ticket", "ticket_check")


def _dated(versions: pl.DataFrame) -> pl.DataFrame:
    """Give a version with no time of update one that is earlier than any other."""
    updated = pl.col("updated_at").fill_null(-OPEN) if "updated_at" in versions else pl.lit(-OPEN, pl.Int64)
    return versions.with_columns(updated_at=updated)


def follow(job: Job) -> None:
    """Tell each batch which of its rows name another device than their ticket's latest version does."""
    versions = placed(job, "versions", job.index)
    if versions.is_empty():
        return
    # A version with no device can void its ticket, but cannot move it.
    versions = _dated(versions).filter(pl.col("device_id").is_not_null() | pl.col("void"))
    versions = versions.with_columns(name=fold(pl.col("device_id"))).filter(pl.col("name").n_unique().over(_TICKET) > 1)
    latest = versions
    for name in ("updated_at", "file", "finished"):
        latest = latest.filter(pl.col(name) == pl.col(name).max().over(_TICKET))
    moved = versions.drop_nulls("name").join(latest, on=[*_TICKET, "name"], how="anti").drop("void")
    moved = moved.join(latest.group_by(_TICKET).agg(pl.col("void").all()), on=_TICKET)
    batches = job.plan.batches
    job.put(
        "moved", moved.select("piece", "line", "device_id", "void"), shard_of(pl.col("device_id"), batches), batches
    )


def from_batch(job: Job, batch: Batch) -> None:
    """Leave the tickets that are open or forgotten, and that no version on their own device explains."""
    rows, source = batch.rows, job.settings.failures
    if "ticket" not in rows or source is None or source.one_device_per_ticket is not None:
        return
    found = rows.filter(((rows["end"] == OPEN) | rows["stale"]) & rows["used"]).drop_nulls("ticket")
    found = found.filter(~any_mark(found, "update_hidden"))
    if "part" in rows and found.height:
        found = found.join(rows.filter(pl.col("end") != OPEN, ~pl.col("stale")), on=["device", *_TICKET], how="anti")
    if found.height:
        lo, hi = batch.devices["lo"].gather(found["device"]), pl.Series(batch.spells.final_hi).gather(found["device"])
        ms = (pl.min_horizontal("end", hi) - pl.max_horizontal("start", lo)).clip(0)
        name = batch.devices["device_id"].gather(found["device"])
        job.put("open_versions", _dated(found).select(*_TICKET, "updated_at", "file", "line", device_id=name, ms=ms))


def search(job: Job) -> None:
    """Leave the open tickets of which some pieces hold a later, finished version."""
    still_open = job.gather(COMPUTE, "open_versions").with_row_index("number")
    wanted, found = still_open["ticket"].implode(), []
    pieces = parsed_pieces(job.markers(SPLIT))
    for first in job.args["tasks"]:
        rows = rows_of_task(job, pieces[first], "rows", "entries", "left_out_versions")
        if "ticket" in rows:
            finished = _dated(rows.filter(is_finished(rows), pl.col("ticket").is_in(wanted)))
            found.append(finished.select(*_TICKET, closed="updated_at", closed_in=pl.col("file").cast(pl.UInt32)))
    if found:
        closed, opened = pl.col("closed"), pl.col("updated_at")
        later = (closed > opened) | ((closed == opened) & (pl.col("closed_in") > pl.col("file")))
        job.put("closed_elsewhere", still_open.join(pl.concat(found), on=_TICKET).filter(later))
