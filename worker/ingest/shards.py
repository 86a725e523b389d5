"""Reading back what the split has left, with the piece and the file that each row came from."""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from ...datasets.packing import lengthen_times
from ..runtime.job import Job
from .pieces import ParsedPiece, leading, parsed_pieces
from .reading_stages import SPLIT

# In what a task leaves of several pieces: the place of a row's piece in that series.
MEMBER = "member"

_CHUNK_ROWS = 1 << 20


def _with_places(held: list[tuple[ParsedPiece, pl.DataFrame]], pieces: list[ParsedPiece]) -> pl.DataFrame:
    """Frames as one, with `piece` and `file`. Each frame is given beside the first piece of the task that left it."""
    rows = pl.concat([frame for _, frame in held], how="diagonal_relaxed").rechunk()
    files = np.array([piece.args["file"] for piece in pieces])
    narrowest = np.min_scalar_type(max(len(pieces), files.max()))
    firsts, heights = np.array([first.number for first, _ in held], narrowest), [frame.height for _, frame in held]
    number, file = firsts.repeat(heights), files[firsts].astype(narrowest).repeat(heights)
    if MEMBER in rows:
        number += rows.drop_in_place(MEMBER).fill_null(0).to_numpy().astype(narrowest)
        file = files.astype(narrowest).take(number)
    return rows.hstack([pl.Series("piece", number), pl.Series("file", file)])


def chunks(job: Job, name: str, shard: int, tables: Collection[str] | None = None) -> Iterator[pl.DataFrame]:
    """One shard of what the tasks of some tables, or of all, left under a name, about a million rows at a time."""
    pieces = parsed_pieces(job.markers(SPLIT))
    firsts = [
        first
        for first in leading(pieces)
        if (tables is None or first.args["table"] in tables)
        and name in first.task["outputs"]
        and (name != "rows" or shard in first.task["summary"].get("batches", [shard]))
    ]
    held, count = [], 0
    for first, rows in zip(firsts, job.frames([first.task for first in firsts], name, shard), strict=True):
        held.append((first, rows))
        if (count := count + rows.height) >= _CHUNK_ROWS or first is firsts[-1]:
            yield lengthen_times(_with_places(held, pieces))
            held, count = [], 0


def placed(job: Job, name: str, shard: int = 0) -> pl.DataFrame:
    """One shard of what the split left under a name, as one frame. With none, it has no columns."""
    frames = [rows.cast({"piece": pl.UInt32, "file": pl.UInt32}) for rows in chunks(job, name, shard)]
    return pl.concat(frames or [pl.DataFrame()], how="diagonal_relaxed")


def rows_of_task(job: Job, first: ParsedPiece, *names: str) -> pl.DataFrame:
    """All shards of what one task, given by its first piece, left under some names. With none, it has no columns."""
    outputs = [first.task["outputs"][name] for name in names if name in first.task["outputs"]]
    shards = (job.read(first.task, output, shard) for output in outputs for shard in range(job.plan.batches))
    held = [(first, pl.read_ipc_stream(shard)) for shard in shards]
    return lengthen_times(_with_places(held, parsed_pieces(job.markers(SPLIT)))) if held else pl.DataFrame()
