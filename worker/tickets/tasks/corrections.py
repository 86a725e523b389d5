"""The corrections in force, each beside the row that it corrects, and the issue of those that match none."""

import polars as pl

from ....schemas.data_issues import FIRST_EXAMPLES, DataIssue, Example, by_rows, counted_rows
from ....schemas.inputs import has_ends
from ....schemas.tasks import EXAMPLES
from ...history.batch import Batch
from ...history.stages import COMPUTE
from ...ingest.shards import placed
from ...runtime.checks import caution
from ...runtime.job import Job, published_columns
from ..correction_table import corrections_of

_KEYS = ("ticket_id", "device_id", "failed_at")


def from_batch(job: Job, batch: Batch) -> None:
    """Leave the places of the changed rows that no other supersedes."""
    if "corrected" in batch.rows:
        job.put("corrected", batch.rows.filter("corrected").select(pl.col("piece", "line").cast(pl.UInt32)))


def _in_force(job: Job, corrections: pl.DataFrame) -> pl.DataFrame | None:
    """Each correction beside the rows that it matches: those that count, or the last version of those it strikes."""
    matches = pl.concat([placed(job, "originals"), job.gather(COMPUTE, "originals")], how="diagonal_relaxed")
    if matches.is_empty():
        return None
    own = corrections.drop(_KEYS).rename({"file": "correction_file", "line": "correction_line"})
    matches = matches.with_columns(pl.col("piece", "line").cast(pl.UInt32)).hstack(own[matches["correction"]])
    struck, changed = (matches.filter(action=action) for action in ("strike", "change"))
    ticket = ("correction", pl.col("device_id").str.to_lowercase())
    for name in ("updated_at", "file"):
        struck = struck.filter(pl.col(name).eq_missing(pl.col(name).max().over(ticket)))
    current = job.gather(COMPUTE, "corrected")
    changed = changed.join(current, on=["piece", "line"], how="semi") if current.height else changed.clear()
    return pl.concat([struck, changed])


def _unmatched(corrections: pl.DataFrame) -> DataIssue:
    first = corrections.head(EXAMPLES).select("file", "line", pl.coalesce("ticket_id", "device_id"))
    return DataIssue(
        "unmatched_correction",
        "corrections",
        f"{counted_rows('correction matches', 'corrections match')} no row that counts, and so "
        f"{by_rows('changes', 'change')} nothing ({FIRST_EXAMPLES}). Check each ticket_id, device_id and failed_at "
        "against the log, to the second, and remove a correction whose row has left the export.",
        rows=corrections.height,
        examples=[Example(*row) for row in first.rows()],
    )


def collect(job: Job) -> None:
    """Write `corrected_rows`, and raise the corrections that are in force for no row."""
    if (corrections := corrections_of(job)) is None:
        return
    if not has_ends(job.plan.fields.get("failures", ["restored_at"])) and "events" not in job.plan.fields:
        given = pl.col("new_restored_at").is_not_null()
        caution(job.warn, corrections, given, "new_restored_at is not used", "The failures log has no ends.")
    unmatched = corrections.with_row_index("correction")
    if (rows := _in_force(job, corrections)) is not None:
        unmatched = unmatched.join(rows, on="correction", how="anti", maintain_order="left")
        rows = rows.with_columns(file=pl.Series(job.plan.files).gather(rows["file"]))
        job.result("corrected_rows", published_columns(rows, "corrected_rows"))
    if unmatched.height:
        job.raise_issue(_unmatched(unmatched))
