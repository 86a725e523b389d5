"""The `causes` table: each group's full outages by cause."""

import polars as pl

from ..batch import Batch
from ..job import Job
from ..measuring import mean_hours
from ..methods.measures import ratio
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
        whole = sums.select(pl.col("downtime_ms").sum().over("level", *key_columns(level_of(job)))).to_series()
        sums = sums.with_columns(
            downtime_h=mean_hours(sums["downtime_ms"]),
            downtime_share=ratio(*(ms.cast(pl.Float64).to_numpy() for ms in (sums["downtime_ms"], whole))),
            mttr_h=mean_hours(sums["restore_ms"], sums["restorations"]),
        )
    job.result("causes", sums)
