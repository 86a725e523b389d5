"""Reading the inputs: survey each file, then parse each piece and split its rows among the batches."""

import polars as pl

from ....datasets import reading
from ....datasets.sources.files import InputFile
from ....schemas.inputs import LOGS
from ....schemas.tasks import TaskSummary
from ...runtime.job import Job
from ..register import register_keys
from ..snapshots import Runs
from .logs import split_log
from .parsing import Stash, parse_piece, put_by_batch, row_counts, sketches
from .polls import split_condensed


def survey(job: Job) -> TaskSummary:
    """Find out how one file is laid out."""
    file = InputFile(**job.args["input"])
    with file.unchanged():
        layout = reading.survey(file, job.plan.request(job.args["table"]), Stash(job))
    job.warnings += layout.warnings
    job.issues += layout.issues
    return layout.model_dump(mode="json", exclude={"issues"})


def _split_snapshots(job: Job) -> TaskSummary:
    """Parse a series of pieces of the inventory's snapshots, and leave only what changes from one to the next."""
    runs, facts = Runs(), []
    for args in job.args["series"]:
        piece, place = parse_piece(job, args), pl.lit(args["file"] - job.args["file"], pl.UInt32)
        runs.add(piece.rows.with_columns(series_file=place), args["input"]["name"])
        facts.append(row_counts(piece))
    put_by_batch(job, rows := runs.frame())
    found = sketches(rows, job.plan.request("inventory").attributes)
    return {"pieces": facts, "runs": rows.height, "snapshots": runs.dates, "sketches": found}


def split(job: Job) -> TaskSummary:
    """Parse one piece of a file, or a series. Rows of the inventory and the logs are cut by their device's batch."""
    table = job.args["table"]
    if table in LOGS:
        return split_condensed(job) if "condensed" in job.args else split_log(job)
    if "series" in job.args:
        return _split_snapshots(job)
    piece = parse_piece(job, job.args)
    if table != "inventory":
        job.put("rows", piece.rows)
    else:
        batch = put_by_batch(job, piece.rows)
        if job.args["register"]:
            job.put("keys", register_keys(piece.rows["device_id"], batch))
    return {"pieces": [row_counts(piece)], "sketches": sketches(piece.rows, job.plan.request(table).attributes)}
