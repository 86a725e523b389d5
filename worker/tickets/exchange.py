"""What the split leaves about tickets besides their rows, and how a batch reads it."""

import polars as pl

from ...datasets.identifiers import resolve, shard_of
from ...datasets.packing import pack
from ...datasets.reading import Piece
from ...schemas.inputs import ATTRIBUTE
from ..history.cleaning.tickets import TicketNews
from ..history.formulas.outages import OPEN
from ..ingest.reading_stages import SURVEY
from ..ingest.shards import MEMBER, placed
from ..runtime.job import Job
from .correction_table import corrections_of
from .early_stages import FOLLOW_MOVES


def any_mark(rows: pl.DataFrame, *marks: str) -> pl.Expr:
    """Whether a row has any of some marks, which the rows may lack."""
    return pl.any_horizontal(False, *(pl.col(name).fill_null(value=False) for name in marks if name in rows))


def is_finished(rows: pl.DataFrame) -> pl.Expr:
    """Whether a packed row has ended or been cancelled."""
    ended = [pl.col("end").is_not_null()] * ("end" in rows)
    return pl.any_horizontal(any_mark(rows, "cancelled", "end_unknown"), *ended)


def packed(rows: pl.DataFrame, job: Job) -> pl.DataFrame:
    """The rows that a task of the split has parsed from a log, as they travel to their batch."""
    request, mapping = job.plan.request(job.args["table"]), job.markers(SURVEY)[job.args["file"]]["summary"]["mapping"]
    source = request.source
    judged = "status" in mapping or source.keep_final or source.drop_final or source.one_device_per_ticket
    several_files = job.args["several_files"]
    return pack(rows, several_files=several_files, judged=bool(judged), ticket_history=request.ticket_history)


def _version_facts(rows: pl.DataFrame) -> pl.DataFrame:
    kept = (name for name in ("device_id", "ticket", "ticket_check", "updated_at", "line", MEMBER) if name in rows)
    void = any_mark(rows, "cancelled", "unwanted")
    return rows.select(*kept, finished=is_finished(rows), void=void).drop_nulls("ticket")


def leave_versions(job: Job, rows: pl.DataFrame, left_out: pl.DataFrame | None, originals: pl.DataFrame | None) -> None:
    """Leave what later stages need to know of the tickets of a task's packed `rows`. The others are as in `Piece`."""
    batches, versions = job.plan.batches, [rows]
    if originals is not None and originals.height:
        job.put("originals", originals)
    if left_out is not None:
        left_out = packed(left_out, job)
        left_out = left_out.drop(name for name in left_out.columns if name.startswith(ATTRIBUTE))
        # One with no device matters to no batch, but may still be the cancellation that `ticket_moved` tells of.
        job.put("left_out_versions", left_out, shard_of(pl.col("device_id"), batches).fill_null(0), batches)
        versions.append(left_out)
    if "ticket" in rows and job.settings.sources[job.args["table"]].one_device_per_ticket:
        job.put("versions", pl.concat(map(_version_facts, versions)), pl.col("ticket") % batches, batches)


def ticket_range(piece: Piece) -> dict[str, list[str]]:
    """The least and the greatest of a piece's ticket numbers, as `tickets`, if it has any."""
    numbers = [own["ticket_id"] for own in (piece.rows, piece.left_out_versions) if own is not None]
    ends = [str(end).lower() for own in numbers for end in (own.min(), own.max()) if end]
    return {"tickets": [min(ends), max(ends)]} if ends else {}


def _of_devices(rows: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The rows that name one of a batch's devices, with its number in place of its name."""
    if rows.is_empty():
        return pl.DataFrame(schema={"device": pl.UInt32})
    device = resolve(rows["device_id"], devices["device_id"])
    return rows.drop("device_id").with_columns(device=device).drop_nulls("device")


def ticket_news(job: Job, devices: pl.DataFrame) -> TicketNews:
    """What this batch has to know of its tickets besides their rows."""
    left_out = _of_devices(placed(job, "left_out_versions", job.index), devices)
    end = pl.col("end").fill_null(OPEN) if "end" in left_out else pl.lit(OPEN, pl.Int64)
    moved = _of_devices(job.gather(FOLLOW_MOVES, "moved", job.index), devices)
    return TicketNews(
        left_out.with_columns(end=end), moved, corrections_of(job) if "events" in job.plan.fields else None
    )
