"""The `groups` table: what each batch leaves for it, and how that is added up."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..schemas.display import BLANK
from ..schemas.plan import Level
from ..schemas.results.history import MEASURES
from ..schemas.tasks import WORST
from ..schemas.units import MS_PER_HOUR
from .batch import Batch
from .job import Facts, Job
from .measuring import with_measures
from .methods.arrays import Floats, Ints
from .methods.quantiles import order_statistics, quantiles, sort_within, value_bits
from .methods.restoration import LOG_OFFSET_H, mttr_interval
from .methods.tally import SUMS, sum_runs
from .rollup import (
    COMPUTE,
    add_parts,
    group_numbers,
    groups_of,
    key_columns,
    level_of,
    level_parts,
    put_level,
    sum_by_group,
)

QUANTILES = {"mttr_p50_h": 0.5, "mttr_p90_h": 0.9, "mttr_max_h": 1.0}

# Floating-point sums depend on their order. A device's own are made in order of time, so they are the same in any
# batch; they are then scaled to integers, and only those are added across devices.
_LOG_SCALE = float(1 << 24)
_HALF = float(1 << 46)


def _moments(durations: Ints, counts: Ints) -> dict[str, Ints]:
    """Each device's sums for the MTTR interval. Squared milliseconds pass 64 bits, so they come in two halves."""
    logs = np.log(durations / MS_PER_HOUR + LOG_OFFSET_H)
    squares = sum_runs(np.square(durations, dtype=float), counts)
    high = np.floor(squares / _HALF)
    sums = {
        "squares_high": high,
        "squares_low": (squares - high * _HALF) / (1 << 10),
        "logs": sum_runs(logs, counts) * _LOG_SCALE,
        "log_squares": sum_runs(logs * logs, counts) * _LOG_SCALE,
    }
    return {name: np.rint(value).astype(np.int64) for name, value in sums.items()}


def leave_group_sums(job: Job, batch: Batch) -> None:
    """Leave each level's sums, and its restoration times in order of group and length."""
    device, durations = batch.history.full.restorations
    values = {name: batch.devices[name].to_numpy() for name in SUMS}
    values |= _moments(durations, values["restorations"]) | {"devices": np.ones(batch.devices.height, np.int64)}
    narrowest = np.uint32 if durations.max(initial=0) < 1 << 32 else np.int64
    for level in job.plan.levels:
        groups = groups_of(batch, level)
        sums = sum_by_group(groups, values)
        if sums.height == 1:  # Sorting is twice as quick in 32 bits.
            ordered = np.sort(durations.astype(narrowest))
        else:
            ordered = sort_within(groups.of_device.take(device), durations).astype(narrowest)
        ends = sums["restorations"].to_numpy().cumsum()
        longest = np.zeros(sums.height, np.int64)
        filled = sums["restorations"].to_numpy() > 0
        longest[filled] = ordered[ends[filled] - 1]
        put_level(job, "sums", level, sums.with_columns(longest=longest))
        cuts = np.append(0, ends)[np.searchsorted(sums["shard"].to_numpy(), np.arange(1, level.shards))]
        shards = [pl.DataFrame({"ms": part}) for part in np.split(ordered, cuts)]
        job.put_shards(f"durations:{level.name}", shards)


def _quantiles(job: Job, level: Level, parts: list[pl.DataFrame], sums: pl.DataFrame) -> dict[str, Floats]:
    counts, longest, names = (
        sums["restorations"].cast(pl.Int64).to_numpy(),
        sums["longest"].to_numpy(),
        key_columns(level),
    )
    bits = value_bits(sums.height, int(longest.max(initial=0)))
    numbers = np.zeros(len(parts), np.int64)
    if names:
        numbers = group_numbers(pl.concat([part.select(names) for part in parts]), sums)

    def runs() -> Iterator[Ints]:
        # A batch lists its groups in the same order as `sums`, so its packed values are still sorted.
        own = np.split(numbers << bits, np.cumsum([part.height for part in parts]))
        for i, durations in enumerate(job.each(COMPUTE, f"durations:{level.name}", job.args["shard"])):
            yield np.repeat(own[i], parts[i]["restorations"].to_numpy()) + durations["ms"].to_numpy()

    def select(ranks: Ints) -> Ints:
        return order_statistics(runs, len(parts), int(counts.sum()), ranks) & ((1 << bits) - 1)

    values = [*quantiles(counts, list(QUANTILES.values())[:-1], select), np.where(counts > 0, longest, np.nan)]
    return {name: value / MS_PER_HOUR for name, value in zip(QUANTILES, values, strict=True)}


def _interval(sums: pl.DataFrame, confidence: float) -> dict[str, Floats]:
    def total(name: str) -> Floats:
        return sums[name].cast(pl.Float64).to_numpy()

    lower, upper = mttr_interval(
        sums["restorations"].cast(pl.Int64).to_numpy(),
        total("restore_ms") / MS_PER_HOUR,
        (total("squares_high") * _HALF + total("squares_low") * (1 << 10)) / MS_PER_HOUR**2,
        total("logs") / _LOG_SCALE,
        total("log_squares") / _LOG_SCALE,
        total("longest") / MS_PER_HOUR,
        confidence,
    )
    return {"mttr_lower_h": lower, "mttr_upper_h": upper}


def _headlines(groups: pl.DataFrame, level: Level) -> Facts:
    """The fleet's row, or the level's worst groups, for the manifest's summary."""
    figures = [name for name in ("devices", *MEASURES, *QUANTILES) if name in groups]
    if not level.attributes:
        return {"fleet": groups.select(figures).row(0, named=True)}
    if "failures" not in groups:
        return {}
    name = pl.concat_str([pl.col(key).fill_null(BLANK) for key in key_columns(level)], separator=" / ")
    badness = 1 - pl.col("availability") if "availability" in groups else pl.col("failure_rate_per_year")
    worst = groups.filter(badness > 0).top_k(WORST, by=[badness, name], reverse=[False, True])
    return {"worst": worst.select("level", *figures, group=name, badness=badness).to_dicts()}


def reduce_groups(job: Job) -> Facts:
    """Write this task's part of `groups`."""
    level, parts = level_of(job), level_parts(job, "sums")
    sums = add_parts(parts, level, largest=["longest"])
    spread = _quantiles(job, level, parts, sums) | _interval(sums, job.settings.confidence)
    groups = with_measures(sums, job.plan).with_columns(pl.col("devices").cast(pl.Int64), **spread)
    groups = groups.drop("squares_high", "squares_low", "logs", "log_squares", "longest").fill_nan(None)
    if level.attributes == ["model"]:
        absent = [name for name in MEASURES if name not in groups]
        job.put("by_model", groups.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent))
    if not level.published:
        return {}
    job.result("groups", groups)
    return _headlines(groups, level)
