"""The `causes` table: each group's full outages by cause."""

import polars as pl

from ...schemas.units import MS_PER_HOUR
from ..batch import Batch
from ..job import Job
from ..rollup import gather_sums, key_columns, level_of, put_sums


def from_batch(job: Job, batch: Batch) -> None:
    if "cause" not in batch.rows:
        return
    full = batch.history.full
    outages = {
        "device": full.outages.device,
        "cause": batch.causes["full"],
        "failures": full.failure,
        "downtime_ms": full.end - full.start,
        "restorations": full.restored,
        "restore_ms": full.restore_ms,
    }
    put_sums(job, batch, "causes", pl.DataFrame(outages), by=["cause"])


def reduce(job: Job) -> None:
    sums = gather_sums(job, "causes", by=["cause"])
    if job.plan.timed:
        down = pl.col("downtime_ms")
        sums = sums.with_columns(
            downtime_h=down.cast(pl.Float64) / MS_PER_HOUR,
            downtime_share=down.cast(pl.Float64)
            / down.sum().over("level", *key_columns(level_of(job))).cast(pl.Float64),
            mttr_h=pl.col("restore_ms").cast(pl.Float64) / pl.col("restorations").cast(pl.Float64) / MS_PER_HOUR,
        )
    job.result("causes", sums)
