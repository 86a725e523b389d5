"""Which devices a batch holds, and which of them each row of the log names."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ....datasets.identifiers import fold, resolve, sort_order
from ....schemas.errors import DataError
from ....schemas.inputs import ATTRIBUTE
from .service import PLACE, join_overlapping


class Listed(NamedTuple):
    """The inventory's devices.

    Attributes:
        devices: Each device with its last spell, in order.
        earlier: The other spells, by device and time.
        of_entry: For each row of the inventory, its device's number in `devices`.
    """

    devices: pl.DataFrame
    earlier: pl.DataFrame
    of_entry: pl.Series


def listed_devices(inventory: pl.DataFrame, files: list[str]) -> Listed:
    """Arrange a batch's rows of the inventory. Rows that overlap and disagree, and impossible dates, stop the run."""
    entries = sort_order(inventory["device_id"])
    rows = inventory[entries]
    is_new, number = rows["device_id"].ne_missing(rows["device_id"].shift()), np.empty(rows.height, np.uint32)
    number[entries.to_numpy()] = is_new.to_numpy().cumsum() - 1
    if "in_service_from" in rows and "in_service_to" in rows:
        for row in rows.filter(pl.col("in_service_to") < pl.col("in_service_from")).head(1).to_dicts():
            raise DataError(
                f'{files[row["file"]]}, line {row["line"]}: device "{row["device_id"]}" leaves service before it '
                "enters it.\nCorrect in_service_from or in_service_to."
            )
    rows = (rows if is_new.all() else join_overlapping(rows, files)).drop(PLACE).with_columns(in_inventory=True)
    if is_new.all():
        return Listed(rows, rows.clear(), pl.Series("device", number))
    is_last = rows["device_id"].ne_missing(rows["device_id"].shift(-1))
    return Listed(rows.filter(is_last), rows.filter(~is_last), pl.Series("device", number))


def _unlisted(rows: pl.DataFrame) -> pl.DataFrame:
    """Each distinct `name` beside its `device_id`: of the spellings of one identifier, the commonest."""
    count = pl.len() + pl.col("repeats").cast(pl.Int64).sum() if "repeats" in rows else pl.len()
    spellings = rows.group_by(name="device_id").agg(rows=count).sort("rows", "name", descending=[True, False])
    return spellings.select("name", device_id=pl.col("name").first().over(fold(pl.col("name"))))


def add_unlisted(listed: pl.DataFrame, device: pl.Series, strangers: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The listed devices together with those that only the log names, in order, and each row's number among them.

    Args:
        device: Each row's number among the listed devices, or null.
        strangers: The `device_id` of each row with a null, and its `repeats` if the log is condensed.
    """
    if strangers.is_empty():
        return listed, device
    unlisted = _unlisted(strangers)
    added = unlisted.select(pl.col("device_id").unique(), in_inventory=pl.lit(value=False))
    place = listed.height + resolve(unlisted["device_id"], added["device_id"])
    spelling = resolve(strangers["device_id"], unlisted["name"])
    device = device.scatter(device.is_null().arg_true(), place.gather(spelling))
    devices = pl.concat([listed, added], how="diagonal_relaxed", rechunk=True)
    order = sort_order(devices["device_id"])
    return devices[order], order.arg_sort().gather(device)


def still_named(devices: pl.DataFrame, named: pl.Series) -> pl.Series:
    """Mark the devices that stay in the fleet: those of the inventory, and those whose numbers are in `named`."""
    return devices["in_inventory"].clone().scatter(named.unique(), True)


def with_log_attributes(devices: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Give each device the attributes of its latest row that states them, for a log with no inventory."""
    devices = devices.with_row_index("device")
    for name in [name for name in rows.columns if name.startswith(ATTRIBUTE)]:
        stated = rows.select("device", "start", name).drop_nulls()
        latest = stated.filter(pl.col("start") == pl.col("start").max().over("device"))
        values = latest.group_by("device").agg(pl.col(name).min())
        devices = devices.join(values, on="device", how="left", maintain_order="left")
    return devices.drop("device")
