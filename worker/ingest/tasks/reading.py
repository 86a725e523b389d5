"""Reading the inputs: survey each file, then parse each piece and split its rows among the batches."""

from ....datasets import reading
from ....datasets.sources.files import InputFile
from ....schemas.inputs import LOGS
from ....schemas.layout import Layout
from ....schemas.tasks import TaskSummary
from ...runtime.job import Job
from ..reading_stages import FIRST_SURVEY
from ..register import register_keys
from .logs import split_log
from .parsing import Stash, parse_piece, put_by_batch, row_counts, sketches
from .polls import split_condensed
from .snapshots import split_snapshots


def survey(job: Job) -> TaskSummary:
    """Find out how one file is laid out."""
    file, like = InputFile(**job.args["input"]), job.args.get("like")
    other = None if like is None else Layout.model_validate(job.summaries(FIRST_SURVEY)[like])
    with file.unchanged():
        layout = reading.survey(file, job.plan.request(job.args["table"]), Stash(job), other)
    job.warnings += layout.warnings
    job.issues += layout.issues
    return layout.model_dump(mode="json", exclude={"issues"})


def split(job: Job) -> TaskSummary:
    """Parse one piece of a file, or a series. Rows of the inventory and the logs are cut by their device's batch."""
    table = job.args["table"]
    if table in LOGS:
        return split_condensed(job) if "condensed" in job.args else split_log(job)
    if "condensed" in job.args:
        return split_snapshots(job)
    piece = parse_piece(job, job.args)
    if table != "inventory":
        job.put("rows", piece.rows)
    else:
        batch = put_by_batch(job, piece.rows)
        if job.args["register"]:
            job.put("keys", register_keys(piece.rows["device_id"], batch))
    return {"pieces": [row_counts(piece)], "sketches": sketches(piece.rows, job.plan.request(table).attributes)}
