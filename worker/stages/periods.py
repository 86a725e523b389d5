"""The `periods` table: each group's measures by day, week or month."""

from datetime import date

import numpy as np
import polars as pl

from ...schemas.calendar import periods
from ..batch import Batch
from ..job import Job
from ..measuring import with_measures
from ..methods.tally import SUMS, ByPeriod
from ..rollup import groups_of, level_parts, number_parts, put_level


def _periods(job: Job) -> tuple[list[date], list[int]]:
    assert job.plan.window, "a run with a log has a window"
    return periods(job.plan.window, job.settings.period, job.settings.timezone)


def from_batch(job: Job, batch: Batch) -> None:
    """Leave a row for each group, with each sum as an array over the periods. Sums that are all 0 are left out."""
    if not job.settings.has_log:
        return
    days, edges = _periods(job)
    tally = ByPeriod(batch.history, np.array(edges))
    for level in job.plan.levels:
        if level.published:
            groups = groups_of(batch, level)
            sums = tally.sums(groups.of_device, groups.keys.height)
            arrays = [pl.Series(name, value.reshape(-1, len(days))) for name, value in sums.items() if value.any()]
            put_level(job, "periods", level, groups.keys.hstack(arrays))


def reduce(job: Job) -> None:
    """Add the batches' arrays. 64 bits hold a month's milliseconds for three billion devices."""
    days, parts = _periods(job)[0], level_parts(job, "periods")
    keys, numbers = number_parts(job, parts)
    sums = {name: np.zeros((keys.height, len(days)), np.int64) for name in SUMS}
    for part, number in zip(parts, numbers, strict=True):
        for name in (name for name in SUMS if name in part and part.height):
            sums[name][number] += part[name].to_numpy()
    group, period = np.divmod(np.arange(keys.height * len(days)), len(days))
    rows = keys[group].with_columns(period=pl.Series(days)[period], **{name: sums[name].ravel() for name in SUMS})
    job.result("periods", with_measures(rows, job.plan), in_order=True)
