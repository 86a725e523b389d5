"""The `periods` table: each group's measures by day, week or month."""

import numpy as np
import polars as pl

from ...schemas.calendar import periods
from ..batch import Batch
from ..job import Job
from ..measuring import with_measures
from ..methods.tally import SUMS, ByPeriod
from ..rollup import gather_sums, groups_of, put_level


def from_batch(job: Job, batch: Batch) -> None:
    if not job.settings.has_log or job.plan.window is None:
        return
    days, edges = periods(job.plan.window, job.settings.period, job.settings.timezone)
    tally = ByPeriod(batch.history, np.array(edges))
    for level in job.plan.levels:
        if level.published:
            groups = groups_of(batch, level)
            group, period = np.divmod(np.arange(groups.keys.height * len(days)), len(days))
            sums = {
                name: value for name, value in tally.sums(groups.of_device, groups.keys.height).items() if value.any()
            }
            put_level(job, "periods", level, groups.keys[group].with_columns(period=pl.Series(days)[period], **sums))


def reduce(job: Job) -> None:
    sums = gather_sums(job, "periods", by=["period"])
    # A batch leaves out the sums that are 0 throughout.
    sums = sums.with_columns(pl.lit(0).alias(name) for name in SUMS if name not in sums)
    job.result("periods", with_measures(sums, job.plan))
