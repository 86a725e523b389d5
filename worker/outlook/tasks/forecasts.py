"""`forecasts`: how many failures each group should expect, and how such forecasts have fared."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import polars as pl

from ....schemas.plan import Plan
from ....schemas.units import MS_PER_HOUR
from ...history.batch import Batch, Groups
from ...history.bounds import along, shared_passes
from ...history.rollup import Rollup, groups_of, level_of, narrowed_columns, put_level, sum_by_group
from ...history.stages import COMPUTE
from ...numerics.arrays import Ints
from ...numerics.count_forecast import FEWEST_WEEKS, Fit, Misses, misses
from ...numerics.intervals import OPEN
from ...numerics.ragged import bounds_of
from ...runtime.job import Job
from ..forecast_stages import POOL_MISSES
from ..formulas.forecast import HORIZONS, Forecast, forecast
from ..formulas.lives import MS_PER_DAY
from ..formulas.weeks import WEEK_MS, Entries, Weekly, filled_slots, weekly_sums, whole_weeks

# Groups are worked on about this many group-weeks at a time, which bounds the memory and suits the processor's cache.
_CHUNK_CELLS = 1 << 15
# Each week is a step of a loop, so narrow chunks of a long history would be slow.
_FEWEST_CHUNK_GROUPS = 256
# The columns of the table by their names in a `Forecast`.
_COLUMNS = {
    "mean": "expected_failures",
    "lower": "failures_lower",
    "median": "failures_median",
    "upper": "failures_upper",
    "backtest_origins": "backtest_origins",
    "backtest_coverage": "backtest_coverage",
}


def _window(plan: Plan) -> tuple[int, int]:
    assert plan.window, "a run with a log has a window"
    return plan.window.start, plan.window.end


def _spell_sums(batch: Batch) -> dict[str, Ints]:
    """The time in service over each horizon, and the sums of the window, for the batch's spells and then `coming`."""
    spells, coming = batch.spells, batch.coming
    end = spells.window[1]
    # A spell that has not begun is among `coming`, whether or not it is among the batch's own.
    since, until = np.full(len(spells), end), np.where(spells.since < end, spells.until, end)
    if coming.height:
        ends = coming["in_service_to"].fill_null(OPEN) if "in_service_to" in coming else [OPEN] * coming.height
        since, until = np.append(since, coming["in_service_from"]), np.append(until, ends)
    ahead = {f"ahead_{days}": np.maximum(np.minimum(until, end + days * MS_PER_DAY) - since, 0) for days in HORIZONS}
    own = {name: batch.devices[name].to_numpy() for name in ("uptime_ms", "downtime_ms")}
    own["spells"] = np.ones(len(spells), np.int64)
    return ahead | {name: np.pad(values, (0, coming.height)) for name, values in own.items()}


def _entries(weekly: Weekly, levels: Mapping[str, Groups]) -> Iterator[tuple[str, Ints, Entries]]:
    """Yield each level's name, the number of each of its groups' entries, and those entries."""
    for together in shared_passes(levels):
        shape = [groups.keys.height for groups in together.values()]
        cell, cells = np.ravel_multi_index([groups.of_device for groups in together.values()], shape), math.prod(shape)
        if len(together) == 1 and not weekly.are_few(cells):
            yield next(iter(together)), *weekly.listed(cell, cells)
        else:
            sums = weekly.sums(cell, cells)
            yield from ((name, *filled_slots(along(sums, shape, axis))) for axis, name in enumerate(together))


def from_batch(job: Job, batch: Batch) -> None:
    """Leave each group's time in service to come, and the entries of its weeks."""
    if not job.settings.has_log:
        return
    batch, levels = batch.without_incidents, {level.name: level for level in job.plan.levels if level.published}
    sums, grouped = _spell_sums(batch), {name: batch.groups[name] for name in levels}
    if batch.coming.height:
        every_spell = pl.concat([batch.devices, batch.coming], how="diagonal")
        grouped = {name: groups_of(every_spell, job.plan, level) for name, level in levels.items()}
    for name, counts, entries in _entries(Weekly(batch.history), grouped):
        level, groups = levels[name], grouped[name]
        put_level(job, "forecast", level, groups.keys, sum_by_group(groups, sums) | {"entries": counts})
        shard = groups.keys["shard"].to_numpy().astype(np.min_scalar_type(level.shards)).repeat(counts)
        job.put(f"weeks:{name}", pl.DataFrame(narrowed_columns(entries._asdict())), shard, level.shards)


class _Groups:
    """The groups of one shard of one level, with their weeks."""

    def __init__(self, job: Job) -> None:
        self.rollup, self._slots = Rollup(job, "forecast"), whole_weeks(_window(job.plan)) + 2
        stored = job.each(COMPUTE, f"weeks:{level_of(job).name}", job.args["shard"])
        self._entries = [[column.to_numpy() for column in frame] for frame in stored]
        self._bounds = [bounds_of(part["entries"].to_numpy().astype(np.int64)) for part in self.rollup.parts]
        size, count = max(_CHUNK_CELLS // self._slots, _FEWEST_CHUNK_GROUPS), self.rollup.keys.height
        self.chunks = [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def _parts(self, chunk: slice) -> Iterator[tuple[Ints, Entries]]:
        # A batch lists its groups in the same order as the rollup, so a chunk's entries lie together.
        for numbers, bounds, entries in zip(self.rollup.numbers, self._bounds, self._entries, strict=True):
            first, last = np.searchsorted(numbers, [chunk.start, chunk.stop])
            group = np.repeat(numbers[first:last].astype(np.int64) - chunk.start, np.diff(bounds[first : last + 1]))
            yield group, Entries(*(own[bounds[first] : bounds[last]] for own in entries))

    def _fit(self, chunk: slice) -> tuple[Fit, list[Misses]]:
        failures, uptime = weekly_sums(self._parts(chunk), chunk.stop - chunk.start, self._slots)
        unexposed = ((max(FEWEST_WEEKS - len(failures), 0), 0), (0, 0))
        fit = Fit.of(np.pad(failures, unexposed), np.pad(uptime / WEEK_MS, unexposed))
        return fit, [misses(fit, weeks) for weeks in HORIZONS.values()]

    @cached_property
    def _only_fit(self) -> tuple[Fit, list[Misses]]:
        return self._fit(self.chunks[0])

    def fit(self, chunk: slice) -> tuple[Fit, list[Misses]]:
        """Fit a chunk's groups, with exposure in device-weeks, and find their misses at each horizon."""
        return self._only_fit if len(self.chunks) == 1 else self._fit(chunk)

    def pooled(self) -> Ints:
        """The groups' `Misses.pooled` for each horizon."""
        pool = np.zeros((len(HORIZONS), 2, max(self._slots - 2, FEWEST_WEEKS)), np.int64)
        for chunk in self.chunks:
            pool += [past.pooled() for past in self.fit(chunk)[1]]
        return pool


def pool_misses(job: Job) -> None:
    """Leave the sums of one shard's misses, for a level that has several."""
    job.put("misses", pl.DataFrame({"steps": _Groups(job).pooled().ravel()}))


def _level_pool(job: Job, groups: _Groups) -> Ints:
    markers = [marker for marker in job.markers(POOL_MISSES) if marker["args"]["level"] == job.args["level"]]
    if not markers:
        return groups.pooled()
    return np.sum([frame["steps"].to_numpy() for frame in job.frames(markers, "misses")], axis=0).reshape(
        len(HORIZONS), 2, -1
    )


def write(job: Job) -> None:
    """Write one shard of one level's `forecasts`."""
    groups, names = _Groups(job), [f"ahead_{days}" for days in HORIZONS]
    pools, keys = _level_pool(job, groups), groups.rollup.keys
    sums = groups.rollup.sums("uptime_ms", "downtime_ms", *names)
    up, down, *ahead = (sums[name].cast(pl.Float64).to_numpy() for name in ("uptime_ms", "downtime_ms", *names))
    # The rate is of uptime, and the devices will be down for some of their time in service.
    up_share = up / np.maximum(up + down, 1)

    figures = np.empty((len(Forecast._fields), keys.height, len(HORIZONS)))
    for chunk in groups.chunks:
        fit, pasts = groups.fit(chunk)
        for i, weeks in enumerate(HORIZONS.values()):
            exposure = ahead[i][chunk] * up_share[chunk] / WEEK_MS
            figures[:, chunk, i] = forecast(fit, pasts[i], pools[i], exposure, weeks, job.settings.confidence)

    group = np.arange(keys.height, dtype=np.uint32).repeat(len(HORIZONS))
    rows = keys[group].with_columns(
        *(
            pl.Series(_COLUMNS[name], own.ravel(), nan_to_null=True)
            for name, own in zip(Forecast._fields, figures, strict=True)
            if name in _COLUMNS
        ),
        horizon_days=np.tile(list(HORIZONS), keys.height),
        exposure_h=np.column_stack(ahead).ravel() / MS_PER_HOUR,
    )
    # A group that only spells to come will fill has no row in `groups`.
    job.result("forecasts", rows.filter(groups.rollup.reduce("spells")[group] > 0), in_order=True)
