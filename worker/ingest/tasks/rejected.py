"""The `rejected` table."""

import polars as pl

from ....datasets import reading
from ...history.stages import COMPUTE
from ...runtime.job import Job
from ..pieces import parsed_pieces
from ..reading_stages import SPLIT
from ..stages import REJECTED_TEXTS
from .parsing import piece_of


def texts(job: Job) -> None:
    """Fetch from one piece the text of the rows that were rejected only when they met the inventory."""
    file, request, layout, index, stash = piece_of(job, job.args)
    rows = job.gather(COMPUTE, "rejected", job.args["split"]).sort("line")
    with file.unchanged():
        text = reading.row_texts(file, request, layout, index, rows["line"], stash)
    job.put("rejected", rows.select("line", "reason", text=text, column=pl.lit(None, pl.String)))


def collect(job: Job) -> None:
    """Write the rejected rows of a range of pieces."""
    numbers = range(*job.args["pieces"])
    pieces = parsed_pieces(job.markers(SPLIT))[numbers.start : numbers.stop]
    places = [(piece.task, f"rejected:{piece.member}", piece.args) for piece in pieces]
    places += [(own, "rejected", own["args"]) for own in job.markers(REJECTED_TEXTS) if own["args"]["split"] in numbers]
    frames = [
        job.frame(marker, name).with_columns(file=pl.lit(job.plan.files[args["file"]]))
        for marker, name, args in places
        if name in marker["outputs"]
    ]
    job.result("rejected", pl.concat(frames, how="diagonal_relaxed"))
