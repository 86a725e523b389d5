"""Complexes under a contract.

A complex's devices lie in any batches. So `send_members` sends each shard of complexes its devices' lost time and
clocks from one batch, and `measure` replays one shard.
"""

import numpy as np
import polars as pl

from ....datasets.identifiers import resolve
from ....schemas.tasks import TaskSummary
from ....schemas.units import milliseconds
from ...complexes.assembly import Assembly
from ...complexes.bases import Bases
from ...complexes.stages import ARRANGE, LOCATE
from ...complexes.tasks import assemble_shard
from ...complexes.timeline import Timeline
from ...numerics.arrays import Bools
from ...numerics.intervals import difference, intersection
from ...runtime.job import Job
from ..calendars import Calendar
from ..formulas.exclusions import LostTime
from ..scope import is_complex_id, window_of
from ..services import Tally, Units
from ..stages import MEMBERS
from ..work_files import as_lost_time, contract_of, of_batch, of_shard
from .from_batch import is_among


def send_members(job: Job) -> None:
    """Send each shard of complexes what the contract needs of those devices of one batch that it names."""
    spells, asked = of_batch(job, "members"), job.gather(ARRANGE, "asked", job.args["batch"])
    names = spells["device_id"].unique(maintain_order=True)
    named = asked.select("shard", device_id=names.gather(resolve(asked["member_id"], names))).drop_nulls().unique()
    times = of_batch(job, "times")
    frames = {
        "chosen": spells.filter("covered").select("device_id"),
        "times": times.with_columns(device_id=spells["device_id"].gather(times["device"])),
    }
    if contract_of(job).restore_within:
        frames["clocks"] = of_batch(job, "clocks")
    shards = job.summaries(ARRANGE)[0]["shards"]
    for name, frame in frames.items():
        sent = frame.join(named, on="device_id")
        job.put(f"{name}:{job.args['contract']}", sent.drop("shard"), sent["shard"].to_numpy(), shards)


def _received(job: Job, name: str, devices: pl.Series) -> pl.DataFrame:
    """What the batches have sent this shard, with each row's number among its `devices` as `device`."""
    rows = pl.concat(of_shard(job, [MEMBERS], name))
    return rows.with_columns(device=resolve(rows["device_id"], devices))


def _covered(job: Job, assembly: Assembly, devices: pl.Series) -> Bools:
    """Mark the complexes that `where` names by their id, and that work through a device that its other keys select."""
    chosen = np.zeros(len(assembly.physical), bool)
    chosen[len(assembly.names) + _received(job, "chosen", devices)["device"].to_numpy()] = True
    covered = assembly.holding(chosen)
    for name, values in contract_of(job).where.items():
        if is_complex_id(name):
            covered = covered & is_among(assembly.names, values).to_numpy()
    return covered


def _lost_time(timeline: Timeline, members: LostTime) -> LostTime:
    """The complexes' lost time. It is excluded where they would have worked but for their members' excluded time."""
    lacking, stopped = members.outage, [timeline.stopped_by(members.outage)]
    for more in members[1:]:
        lacking += more
        stopped.append(timeline.stopped_by(lacking) if len(more) else stopped[-1])
    planned, unobserved, cause = (difference(stopped[at + 1], stopped[at]) for at in range(3))
    sets = difference(timeline.outages, planned + unobserved + cause), planned, unobserved, cause
    return LostTime(*(intersection(times, timeline.exposure) for times in sets))


def _working_devices(assembly: Assembly) -> pl.DataFrame:
    """Each `complex` with each `device` that it works through, at any depth."""
    structure, count = assembly.structure, len(assembly.names)
    edges = pl.DataFrame({"complex": structure.row_complex, "node": structure.member}).filter(structure.working)
    found, reached = [], edges
    while reached.height:
        found.append(reached.filter(pl.col("node") >= count))
        reached = reached.join(edges, left_on="node", right_on="complex").select("complex", node="node_right").unique()
    return pl.concat(found).unique().select("complex", device=(pl.col("node") - count).cast(pl.UInt32))


def measure(job: Job) -> TaskSummary:
    """Write one shard's clocks and stretches of lost time, and leave its sums. Each complex is a service."""
    shard, contract = job.args["shard"], contract_of(job)
    assembly, devices = assemble_shard(job, shard)
    gap = milliseconds(job.settings.merge_gap)
    timeline = Timeline(Bases(assembly, devices), job.gather(LOCATE, "outages", shard), window_of(job.plan), gap)
    covered = _covered(job, assembly, devices["device_id"]) & timeline.observed
    # Which complexes `where` names is known only here, so `terms.check` is told.
    listed = [
        (f"where.{name}", value) for name in filter(is_complex_id, contract.where) for value in contract.where[name]
    ]
    names = set(assembly.names.str.to_lowercase()) if listed else set()
    summary = {"seen": [term for term in listed if term[1].strip().lower() in names]}
    if not covered.any():
        return summary | {"filled": []}

    unit, ids = covered.cumsum() - 1, assembly.names.filter(covered)
    lost = _lost_time(timeline, as_lost_time(_received(job, "times", devices["device_id"])))
    exposure, *sets = (times[covered[times.owner]].owned_by(unit) for times in (timeline.exposure, *lost))
    tally = Tally(
        job, job.args["contract"], Calendar(contract, job.plan), Units(ids, ids, np.arange(len(ids)), exposure)
    )
    tally.add_lost_time(LostTime(*sets))
    if contract.restore_within:
        holders = _working_devices(assembly)
        holders = holders.filter(covered[holders["complex"].to_numpy()])
        clocks = _received(job, "clocks", devices["device_id"]).join(holders, on="device")
        clocks = clocks.sort("ticket_id", "device_id", assembly.names.gather(clocks["complex"]))
        tally.add_clocks(clocks.with_columns(device=unit[clocks["complex"].to_numpy()]).drop("complex"))
    return summary | {"filled": tally.leave()}
