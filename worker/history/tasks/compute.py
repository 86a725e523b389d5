"""What happened to each batch of devices: `devices` and `outages`, and whatever the later stages need of it."""

from dataclasses import replace

import numpy as np
import polars as pl

from ....schemas.inputs import KINDS
from ....schemas.tasks import EXAMPLES, TaskSummary
from ...incidents.search_stages import DETECT, JOIN_TICKETS
from ...ingest.pieces import parsed_pieces
from ...ingest.reading_stages import SPLIT
from ...ingest.register import forget_register
from ...runtime.job import Job, published_columns
from ...runtime.wiring import batch_steps
from ..batch import Batch, IncidentOutages, rows_by_device
from ..cleaning.ledger import Ledger, reject_facts
from ..formulas.outages import OPEN, Outages
from ..load_batch import load_batch
from ..measures import mean_hours, unknown_measures
from .devices import device_measures


def _with_incidents(job: Job, batch: Batch) -> Batch:
    """The batch, told which of its full outages belong to which incident."""
    members = [
        part for stage in (JOIN_TICKETS, DETECT) for part in job.each(stage, "members", job.index) if part.height
    ]
    if not members:
        return batch
    outages, ids = pl.concat(members).sort("outage")["outage", "incident_id"]
    return replace(batch, incidents=IncidentOutages.of(batch.history, outages.to_numpy().astype(np.int64), ids))


def _outages(batch: Batch) -> pl.DataFrame:
    def of(kind: str) -> pl.DataFrame:
        outages: Outages = getattr(batch, kind)
        ended = pl.when(pl.Series((outages.end != OPEN) & ~outages.end_unknown)).then(pl.Series(outages.end))
        frame = pl.DataFrame({"device": outages.device, "started_at": outages.start, "tickets": outages.tickets})
        frame = frame.with_columns(ended_at=ended, kind=pl.lit(kind, pl.Enum(KINDS)))
        if kind == "full" and batch.incidents:
            ids = batch.incidents.ids
            frame = frame.with_columns(ids.clear(frame.height).scatter(batch.incidents.outages, ids))
        return frame.with_columns(cause=batch.causes[kind]) if "cause" in batch.rows else frame

    # The kinds are in alphabetical order, so a stable sort by device completes the key's order.
    frame = pl.concat([of(kind) for kind in KINDS], how="diagonal")
    if frame.height > len(batch.full):
        frame = frame[np.argsort(batch.spells.device[frame["device"].to_numpy()], kind="stable")]
    return frame.with_columns(
        device_id=batch.devices["device_id"].gather(frame["device"]),
        duration_h=mean_hours(frame["ended_at"] - frame["started_at"]),
    ).drop("device")


def _source_lines(batch: Batch) -> pl.DataFrame:
    known = (pl.col("end") != OPEN) & ~pl.col("instant")
    return rows_by_device(batch.rows, batch.spells).with_columns(
        started_at="start", ended_at=pl.when(known).then("end")
    )


def _doubts(batch: Batch) -> TaskSummary:
    """Counts and examples of the devices that the inventory lacks, and of forgotten tickets."""
    unknown = batch.devices["device_id"].filter(~batch.devices["in_inventory"])
    stale = batch.stale.sort("file", "line").head(EXAMPLES)
    return {
        "devices": len(batch.spells.counts),
        "several_spells": batch.spells.several,
        "unknown": {"count": len(unknown), "examples": unknown.head(EXAMPLES).to_list()},
        "stale": {"count": batch.stale.height, "examples": stale.select("file", "line").rows()},
    }


def compute(job: Job) -> TaskSummary:
    """Work out one batch."""
    forget_register()
    ledger = Ledger()
    batch = _with_incidents(job, load_batch(job, ledger))
    job.issues += ledger.issues(job.plan.files)
    if ledger.originals is not None:
        job.put("originals", ledger.originals)
    summary = _doubts(batch) | {"returns": ledger.returns, "rows": ledger.counts}
    if (rejected := ledger.rejected) is not None:
        job.put("rejected", rejected, pl.col("piece"), len(parsed_pieces(job.markers(SPLIT))))
        summary["rejected"] = reject_facts(rejected.with_columns(text="device " + pl.col("device")), "piece")
    if "devices" in job.plan.tables:
        job.result(
            "devices",
            published_columns(device_measures(job, batch), "devices"),
            absent=unknown_measures(job.plan),
            in_order=True,
        )
    if "outages" in job.plan.tables:
        absent = ["cause"] * ("cause" not in batch.rows) + ["incident_id"] * (batch.incidents is None)
        job.result("outages", _outages(batch), absent=absent, in_order=True)
    if "source_lines" in job.plan.tables:
        job.result(
            "source_lines",
            published_columns(_source_lines(batch), "source_lines"),
            absent=("end_file", "end_line", "ends_unobserved", "resumes_at"),
            in_order=True,
        )
    for step in batch_steps(job.plan):
        step.work(job, batch)
    return summary
