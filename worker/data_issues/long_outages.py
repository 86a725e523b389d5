"""The data issue `long_outage`: a ticket that is open for months, or one that dwarfs all the others."""

import numpy as np
import polars as pl

from ...schemas.data_issues import DataIssue
from ...schemas.display import counted, duration, share
from ...schemas.inputs import KINDS
from ...schemas.tasks import TaskSummary
from ...schemas.units import MS_PER_HOUR
from ..findings.finding import Row, leading, merge_leading
from ..findings.price import DOUBTED_MS
from ..history.batch import Batch
from ..history.formulas.outages import OPEN
from ..history.stages import COMPUTE
from ..ingest.coverage import DAY_MS, day
from ..numerics.ragged import add_up
from ..runtime.job import Job

# The most devices that are named, of those with an open ticket and of those with a closed one.
_NAMED = 5
# A long ticket that is closed is doubted only if it holds this share of all downtime, and dwarfs the usual one.
_DOMINANT_SHARE, _DWARFS = 0.03, 20
_IF_OPEN = "If the device is back, close the ticket; if it is gone for good, give its in_service_to date."


def from_batch(job: Job, batch: Batch) -> None:
    """Leave a batch's longest tickets, open and closed, one for a device. Their `stake` is in ms."""
    rows = batch.rows.select("device", "start", "end", "kind", "used", "file", "line")
    long = rows[np.flatnonzero(rows["end"].to_numpy() - DOUBTED_MS >= rows["start"].to_numpy())]
    if long.is_empty():
        return
    long = long.filter("used", pl.col("kind") == KINDS.index("full"))
    # A ticket runs on through its device's later spells.
    spells = batch.spells
    downtime = add_up(spells.device, batch.devices["downtime_ms"].to_numpy(), len(spells.counts))[spells.device]
    devices = batch.devices.select("lo", hi=spells.final_hi, downtime_ms=downtime, subject="device_id")
    long = long.hstack(devices[long["device"]])
    until = pl.min_horizontal("end", "hi")
    long = long.filter(until - pl.col("start") >= DOUBTED_MS).with_columns(
        days=(until - pl.col("start")) // DAY_MS,
        # Planned work, unobserved time or a break in service may have taken some of the ticket's time.
        stake=pl.min_horizontal(until - pl.max_horizontal("start", "lo"), "downtime_ms"),
    )
    long = long.filter(pl.col("stake") > 0).sort("stake", "file", "line", descending=[True, False, False])
    for name, kept in (("open_tickets", pl.col("end") == OPEN), ("long_tickets", pl.col("end") != OPEN)):
        one_each = long.filter(kept).unique("subject", keep="first")
        if one_each.height:
            job.put(name, leading(one_each, _NAMED).with_columns(all_stakes=one_each["stake"].sum()))


def _described(job: Job, row: Row, fleet: TaskSummary) -> tuple[str, str]:
    """Which ticket it is, and how much it counts for."""
    place, hours = f"{job.plan.files[row['file']]}, line {row['line']}", row["stake"] / MS_PER_HOUR
    return (
        f"{row['subject']} of {day(row['start'], job.settings.timezone)} ({place})",
        f"counts for {duration(hours)}, {share(min(hours / fleet['downtime_h'], 1))} of all downtime",
    )


def examine(job: Job, fleet: TaskSummary) -> None:
    """Raise an issue for each of the few longest tickets, and one for all the other open ones."""
    if not fleet.get("downtime_h"):
        return
    said: dict[str, list[tuple[str, int]]] = {}
    batches = list(job.each(COMPUTE, "open_tickets"))
    named = merge_leading(batches, _NAMED)
    for row in named.iter_rows(named=True):
        ticket, weight = _described(job, row, fleet)
        text = f"The outage of {ticket} is still open after {row['days']:,} days, and {weight}. {_IF_OPEN}"
        said[row["subject"]] = [(text, row["stake"])]
    if batches and (others := named["candidates"][0] - named.height):
        stake = sum(batch["all_stakes"][0] for batch in batches) - int(named["stake"].sum())
        text = (
            f"{counted(others, 'more device has', 'more devices have')} an outage that is still open after 30 days: "
            f"see the table outages. {_IF_OPEN}"
        )
        job.raise_issue(DataIssue("long_outage", "other open outages", text, rows=others, stake_ms=stake))
    least = MS_PER_HOUR * max(_DOMINANT_SHARE * fleet["downtime_h"], _DWARFS * (fleet["mttr_p50_h"] or 0))
    for row in merge_leading(job.each(COMPUTE, "long_tickets"), _NAMED).iter_rows(named=True):
        if row["stake"] >= least:
            ticket, weight = _described(job, row, fleet)
            text = f"One outage of {ticket} lasted at least {row['days']:,} days, and {weight}."
            said.setdefault(row["subject"], []).append(
                (f"{text} Check that its ticket was not closed late.", row["stake"])
            )
    for device, tickets in said.items():
        texts, stakes = zip(*tickets, strict=True)
        job.raise_issue(DataIssue("long_outage", device, " ".join(texts), rows=len(texts), stake_ms=sum(stakes)))
