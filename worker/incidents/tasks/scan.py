"""The first pass over a batch, which leaves when each full outage began, for its group and for its parent ticket."""

import numpy as np
import polars as pl

from ....datasets.identifiers import fold, stable_hash
from ....schemas.inputs import KINDS
from ....schemas.units import MS_PER_HOUR
from ...history.batch import Batch, Groups
from ...history.cleaning.ledger import Ledger
from ...history.load_batch import load_batch
from ...history.rollup import groups_of
from ...runtime.job import Job
from ..parent_tickets import is_stated
from ..search_stages import searched_level, shard_count

# The number of a failure that is no outage of the batch, since it was over before the window.
NO_OUTAGE = -1
# Such failures count for this long, so that an incident keeps its id while the window's start moves across it.
_LOOK_BACK = 7 * 24 * MS_PER_HOUR


def _earlier_failures(batch: Batch) -> pl.DataFrame:
    """The `device` (its spell), `start` and `outage` of the rows that ended shortly before the window."""
    opens, rows = batch.spells.window[0], batch.rows
    early = (
        ~rows["used"] & (rows["kind"] == KINDS.index("full")) & rows["start"].is_between(opens - _LOOK_BACK, opens - 1)
    )
    rows = rows.filter(early)
    rows = rows.filter(~is_stated(rows["parent_ticket"])) if "parent_ticket" in rows else rows
    return rows.select(pl.col("device").cast(pl.UInt32), "start", outage=pl.lit(NO_OUTAGE, pl.Int32))


def _service(batch: Batch, groups: Groups) -> pl.DataFrame:
    """How many `devices` of each `group` were in service from the `first` to the `last` hour of the window."""
    spells, (first, last) = batch.spells, batch.spells.exposed_hours()
    rows = pl.DataFrame({"group": groups.of_device, "first": first, "last": last}).filter(spells.lo < spells.hi)
    return rows.group_by(rows.columns).agg(devices=pl.len().cast(pl.Int64))


def scan(job: Job) -> None:
    """Leave one batch's outages. Each has its number in the batch, by which `history.compute` hears of its incident."""
    batch, level = load_batch(job, Ledger()), searched_level(job.plan)
    # The second pass says all this again.
    job.issues.clear()
    job.warnings.clear()
    groups = groups_of(batch.devices, job.plan, level)
    shard_of_group = groups.keys["shard"].to_numpy()

    def put(name: str, rows: pl.DataFrame) -> None:
        job.put(name, rows, shard_of_group[rows["group"].to_numpy()], level.shards)

    names = groups.keys.to_series(0) if level.attributes else pl.Series(["fleet"])
    put("groups", names.to_frame("name").with_row_index("group"))
    put("service", _service(batch, groups))

    full = batch.full
    outages = {
        "device": full.device.astype(np.uint32),
        "start": full.start,
        "outage": np.arange(len(full), dtype=np.int32),
    }
    starts = pl.concat([pl.DataFrame(outages), _earlier_failures(batch)], rechunk=True)
    spell = starts["device"].to_numpy()
    starts = starts.with_columns(
        device=batch.spells.device.astype(np.uint32)[spell], group=groups.of_device.astype(np.uint32)[spell]
    )
    put("starts", starts)

    if "parent_ticket" in batch.rows:
        tickets = batch.of_earliest_row("parent_ticket")
        named = starts.head(len(full)).with_columns(ticket=tickets).filter(is_stated(tickets))
        named = named.with_columns(batch=pl.lit(job.index, pl.UInt32), shard=shard_of_group[named["group"].to_numpy()])
        shards = shard_count(job.plan)
        job.put("tickets", named.drop("start", "group"), stable_hash(fold(pl.col("ticket"))) % shards, shards)
