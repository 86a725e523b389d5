"""Sums by group: each batch leaves its own for every level, and one task a level and shard adds them up."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..datasets.identifiers import stable_hash
from ..schemas.inputs import ATTRIBUTE
from ..schemas.plan import Level
from .batch import Batch, Groups
from .job import Job
from .methods.arrays import Ints
from .methods.tally import add_up

COMPUTE = "history.compute"


def key_columns(level: Level) -> list[str]:
    return [ATTRIBUTE + name for name in level.attributes]


def groups_of(batch: Batch, level: Level) -> Groups:
    """The groups that a batch's devices fall into at one level."""
    if level.name not in batch.groups:
        batch.groups[level.name] = _number_groups(batch.devices, level)
    return batch.groups[level.name]


def group_numbers(rows: pl.DataFrame, keys: pl.DataFrame) -> Ints:
    """The row number in `keys` of each of `rows`, by all of its columns. A null is a value like any other."""
    numbered = keys.select(rows.columns).with_row_index("group")
    return rows.join(numbered, rows.columns, nulls_equal=True, maintain_order="left")["group"].cast(pl.Int64).to_numpy()


def _number_groups(devices: pl.DataFrame, level: Level) -> Groups:
    names = key_columns(level)
    if not names:
        return Groups(pl.DataFrame({"shard": [0]}), np.zeros(devices.height, np.int64))
    shard = stable_hash(pl.concat_str(names, ignore_nulls=True)) % level.shards if level.shards > 1 else pl.lit(0)
    keys = devices.select(names).unique().with_columns(shard=shard.cast(pl.Int64)).sort("shard", *names)
    return Groups(keys, group_numbers(devices.select(names), keys))


def put_level(job: Job, name: str, level: Level, sums: pl.DataFrame) -> None:
    """Leave one level's sums, which stand beside the columns of its groups' `keys`."""
    job.put(f"{name}:{level.name}", sums, pl.col("shard"), level.shards)


def sum_by_group(groups: Groups, values: Mapping[str, NDArray[Any]]) -> pl.DataFrame:
    """The groups' keys beside the sums of integer values, of which there is one for each device."""
    sums = {name: add_up(groups.of_device, value, groups.keys.height) for name, value in values.items()}
    return groups.keys.with_columns(**sums)


def put_sums(job: Job, batch: Batch, name: str, frame: pl.DataFrame, by: Sequence[str] = ()) -> None:
    """Leave the sums of a frame's integer columns for each group of every published level.

    The frame has `device`, the further keys `by`, and the values. Within a batch a sum must fit its column's type,
    which is at least Int64.
    """
    values = pl.exclude("device", "group", *by)
    narrow = [column for column, type in frame.schema.items() if type != pl.Int128 and column not in by]
    frame = frame.with_columns(pl.col(narrow).cast(pl.Int64))
    device = frame["device"].to_numpy()
    for level in job.plan.levels:
        if level.published:
            groups = groups_of(batch, level)
            sums = frame.with_columns(group=groups.of_device[device]).group_by("group", *by).agg(values.sum())
            put_level(job, name, level, groups.keys[sums["group"]].hstack(sums.drop("group")))


def level_of(job: Job) -> Level:
    """The level that a task of `level_tasks` works on."""
    return job.plan.levels[job.args["level"]]


def level_parts(job: Job, name: str) -> list[pl.DataFrame]:
    """Each batch's sums for this task's groups."""
    return list(job.each(COMPUTE, f"{name}:{level_of(job).name}", job.args["shard"]))


def number_parts(job: Job, parts: list[pl.DataFrame]) -> tuple[pl.DataFrame, list[Ints]]:
    """This task's groups, with `level`, in the results' order, and the number among them of each part's rows."""
    level = level_of(job)
    names = ["shard", *(ATTRIBUTE + name for name in job.plan.grouping if name in level.attributes)]
    listed = pl.concat([part.select(names) for part in parts])
    keys = listed.unique().sort(names, multithreaded=False)
    numbers = np.split(group_numbers(listed, keys), np.cumsum([part.height for part in parts])[:-1])
    return keys.with_columns(level=pl.lit(level.name)), numbers


def add_parts(
    parts: list[pl.DataFrame], level: Level, by: Sequence[str] = (), largest: Sequence[str] = ()
) -> pl.DataFrame:
    """Add batches' sums in 128 bits, which a fleet's milliseconds can need; of the columns `largest`, take that."""
    keys = ["shard", *key_columns(level), *by]
    totals = [pl.exclude(*keys, *largest).cast(pl.Int128).sum(), *(pl.col(name).max() for name in largest)]
    sums = pl.concat(parts, how="diagonal_relaxed").group_by(keys).agg(totals).sort(keys)
    return sums.select(pl.lit(level.name).alias("level"), pl.exclude("shard"))


def gather_sums(job: Job, name: str, by: Sequence[str] = ()) -> pl.DataFrame:
    """This task's groups in key order: `level`, the attributes, `by`, and the Int128 sums that `put_sums` left."""
    return add_parts(level_parts(job, name), level_of(job), by)
