"""Parsing a series of a log's pieces, and splitting their rows among the batches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ....datasets.packing import shorten_times
from ....datasets.reading import Piece
from ....schemas.inputs import STATES
from ....schemas.stage import Args
from ....schemas.tasks import TaskSummary
from ...history.cleaning.ledger import reject_facts
from ...runtime.job import Job
from ...tickets.correction_table import corrections_of
from ...tickets.exchange import leave_versions, packed, ticket_range
from ..pieces import series_of
from ..register import register_of
from ..shards import MEMBER
from ..time_counts import count_kept_times
from .coverage import leave_devices
from .parsing import parse_piece, put_by_batch, row_counts, sketches

# With fewer rows than this for each batch, a task says which batches have any, so that the rest need not look.
_FEW_ROWS = 4


def _joined(frames: list[pl.DataFrame | None]) -> pl.DataFrame | None:
    """A frame or None from each piece of a series, as one frame that has `MEMBER` if there are several pieces."""
    if len(frames) == 1:
        return frames[0]
    given = {member: frame for member, frame in enumerate(frames) if frame is not None}
    if not given:
        return None
    members = np.array(list(given), np.uint8).repeat([frame.height for frame in given.values()])
    return pl.concat(given.values(), how="diagonal_relaxed", rechunk=True).hstack([pl.Series(MEMBER, members)])


def _facts(piece: Piece) -> dict[str, Any]:
    rows = piece.rows
    starts = rows["at" if "at" in rows else "failed_at"]
    last_end = rows["restored_at"].max() if "restored_at" in rows else None
    facts = row_counts(piece) | {"first": starts.min(), "last_start": starts.max(), "last_end": last_end}
    return facts | ({"rejected": reject_facts(piece.rejected)} if piece.rejected.height else {})


def log_options(job: Job, args: Args) -> dict[str, Any]:
    """How `read_piece` is to read the piece of a log that some arguments name."""
    corrections = corrections_of(job) if args["table"] == "failures" else None
    return {"several_files": args["several_files"], "with_filtered": "note_devices" in args, "corrections": corrections}


def parsed_series(job: Job) -> Iterator[tuple[Piece, dict[str, Any]]]:
    """Each piece of a task's series with its facts. Their rejected rows are left on the way."""
    how = log_options(job, job.args)
    for member, args in enumerate(series_of(job.args)):
        piece = parse_piece(job, args, **how)
        if piece.rejected.height:
            job.put(f"rejected:{member}", piece.rejected)
        yield piece, _facts(piece)


def send_to_batches(job: Job, rows: pl.DataFrame) -> TaskSummary:
    """Leave a log's packed rows for their devices' batches, and return what the plan needs to know of them."""
    summary: TaskSummary = {"sketches": sketches(rows, job.plan.request(job.args["table"]).attributes)}
    if "state" in rows:
        summary["planned_ends"] = (rows["state"] == STATES.index("planned_end")).any()
    rows = shorten_times(rows)
    if job.args["register"]:
        listed, entry, batch = register_of(job).match(rows["device_id"])
        entries = rows.drop("device_id").hstack([pl.Series("entry", entry)])
        if not listed.all():
            entries, batch = entries.filter(listed), batch[listed]
        job.put("entries", entries, batch, job.plan.batches)
        rows = rows.filter(~listed)
    if rows.height:
        batch = put_by_batch(job, rows)
        if rows.height < _FEW_ROWS * job.plan.batches:
            summary["batches"] = np.unique(batch).tolist()
    return summary


def split_log(job: Job) -> TaskSummary:
    """Parse the pieces of a series one by one, and then pack, count and split all their rows together."""
    pieces, facts = zip(*parsed_series(job), strict=True)
    rows, left_out, originals, filtered = (
        _joined([getattr(piece, name) for piece in pieces])
        for name in ("rows", "left_out_versions", "originals", "filtered_rows")
    )
    assert rows is not None, "every piece has rows"
    rows = packed(rows, job)
    counted = leave_devices(job, rows, filtered)
    job.put(f"times:{job.args['table']}", count_kept_times(counted))
    leave_versions(job, rows, left_out, originals)
    if "ticket" in rows:
        facts = [own | ticket_range(piece) for piece, own in zip(pieces, facts, strict=True)]
    del pieces
    return {"pieces": facts, "void": rows.height - counted.height} | send_to_batches(job, rows)
