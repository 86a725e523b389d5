"""Reading an inventory's snapshots ahead of the split, together with the log where that is in the same files."""

import polars as pl

from ....datasets import reading
from ....schemas.tasks import TaskSummary
from ...runtime.job import Job
from ..reading_stages import SNAPSHOTS
from ..snapshots import Runs
from .logs import log_options
from .parsing import leave_piece, piece_of, put_by_batch, remarks_of, repeat_remarks, row_counts, sketches


def condense(job: Job) -> TaskSummary:
    """Parse a series of pieces of snapshots, and leave only what changes from one to the next.

    A piece that has a `log` is parsed as that too, from the same cells, and left as it is for the log's own task.
    """
    runs, facts, remarks, logs = Runs(), [], [], {}
    for member, args in enumerate(job.args["series"]):
        file, request, layout, index, stash = piece_of(job, args)
        with file.unchanged():
            loaded = None
            if log := args.get("log"):
                _, log_request, log_layout, _, log_stash = piece_of(job, log)
                readings = [(request, layout, stash), (log_request, log_layout, log_stash)]
                loaded = reading.load_once(file, index, readings)
                how = log_options(job, log)
                piece = reading.read_piece(file, log_request, log_layout, index, log_stash, loaded=loaded, **how)
                logs[member] = leave_piece(job, member, piece)
            piece = reading.read_piece(file, request, layout, index, stash, loaded=loaded)
        runs.add(piece.rows.with_columns(series_file=pl.lit(args["file"] - job.args["file"], pl.UInt32)), file.name)
        facts.append(row_counts(piece))
        remarks.append(remarks_of(piece))
    job.put("runs", rows := runs.frame())
    return {"pieces": facts, "runs": rows.height, "snapshots": runs.dates, "remarks": remarks, "logs": logs}


def split_snapshots(job: Job) -> TaskSummary:
    """Split the runs that a task of `SNAPSHOTS` has left, and pass on the rest of what it found."""
    condensed = job.markers(SNAPSHOTS)[job.args["condensed"]]
    for remarks in condensed["summary"]["remarks"]:
        repeat_remarks(job, remarks)
    put_by_batch(job, rows := job.frame(condensed, "runs"))
    found = {name: condensed["summary"][name] for name in ("pieces", "runs", "snapshots")}
    return found | {"sketches": sketches(rows, job.plan.request("inventory").attributes)}
