"""Refusing a log of states that was given as one of failures, in which each recovery would count as a failure."""

import polars as pl

from ...schemas.errors import ShapeError
from ..history.stages import COMPUTE
from ..runtime.job import Job


def count_ups(job: Job, rows: pl.DataFrame) -> None:
    """Leave the number of a batch's rows that say up, and of those among them that follow one that says down."""
    track = [name for name in ("device", "alarm_hash") if name in rows]
    # Rows of one moment are one failure, so there an up comes first and follows nothing.
    rows = rows.drop_nulls("says_up").sort(*track, "start", ~pl.col("says_up"))
    follows = pl.col("says_up") & ~pl.col("says_up").shift().over(track)
    job.put("states", rows.select(ups=pl.col("says_up").sum(), after_down=follows.sum(), file=pl.col("file").min()))


def refuse_states(job: Job) -> None:
    """Stop the run if most of the rows that say up follow one that says down."""
    if (counts := job.gather(COMPUTE, "states")).is_empty():
        return
    ups, after_down, file = counts.select(pl.col("ups", "after_down").sum(), pl.col("file").min()).row(0)
    if 2 * after_down > ups:
        raise ShapeError(
            f"{job.plan.files[file]}: this is a log of states and not of failures. It has no ends, and {after_down:,} "
            f"of its {ups:,} rows that say up follow one that says down, so each recovery would count as a failure.\n"
            "Give it as [events], or with --events. If every row is a failure, add columns = { status = [] } under "
            "[failures]."
        )
