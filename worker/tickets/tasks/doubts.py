"""The data issues of tickets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ....schemas.data_issues import FIRST_EXAMPLES, DataIssue, by_rows, counted_rows
from ....schemas.inputs import GRADING_MARK, KINDS
from ...data_issues.examples import first_rows
from ...history.batch import Batch, rows_by_device
from ...history.cleaning.events import intervals_of
from ...history.formulas.outages import OPEN
from ...ingest.reading_stages import SURVEY
from ...numerics.intervals import Intervals, difference
from ...runtime.job import Job
from ..exchange import any_mark
from ..stages import FIND_MOVES
from ..state_logs import count_ups, refuse_states

_FULL = pl.col("kind") == KINDS.index("full")


def _rows(batch: Batch) -> pl.DataFrame:
    """The batch's rows by device, since an outage may run on from one spell into the next."""
    return rows_by_device(batch.rows, batch.spells)


def _outages(batch: Batch) -> Intervals:
    return batch.full.as_intervals().owned_by(batch.spells.device)


def _exposed_ms(batch: Batch, kept: Intervals, removed: Intervals) -> int:
    """The exposed time that lies in one set of the devices' intervals and not in another."""
    exposed = batch.spells.divide(difference(kept, removed))
    return int((exposed.end - exposed.start).sum())


def _downtime_of(batch: Batch, doubted: pl.Expr) -> int:
    """The downtime that only the doubted rows account for, in milliseconds."""
    rows, outages = _rows(batch), _outages(batch)
    devices = rows.filter(doubted)["device"].unique()
    others = rows.filter(pl.col("device").is_in(devices.implode()), _FULL, ~doubted)
    return _exposed_ms(batch, outages[np.isin(outages.owner, devices.to_numpy())], intervals_of(others))


def _issue(job: Job, code: str, text: str, remedy: dict[str, Any], rows: pl.DataFrame, **stake: int) -> DataIssue:
    """This batch's part of an issue about some rows of `failures`."""
    count = rows.filter(~any_mark(rows, "copy")).height
    settings = {"failures": remedy} if remedy else {}
    return DataIssue(code, "failures", text, settings, rows=count, examples=first_rows(rows, job.plan.files), **stake)


def _unknown_ends(job: Job, batch: Batch) -> Iterator[DataIssue]:
    if "end_unknown" not in batch.rows or (rows := _rows(batch).filter("end_unknown", "used")).is_empty():
        return
    text = (
        f"{counted_rows('row is', 'rows are')} closed with no known end ({FIRST_EXAMPLES}). "
        f"{by_rows('It counts', 'Each counts')} as a failure, but adds no downtime and is left out of MTTR."
    )
    remedy = {}
    if "closed_at" in job.plan.fields["failures"] and job.plan.request("failures").source.unknown_end != "closed_at":
        text += " The closing time can stand for the end, if tickets are closed when the device is back."
        remedy = {"unknown_end": "closed_at"}
    full = rows.filter(_FULL)
    closed = full.drop_nulls("closed_at") if "closed_at" in full else full.clear().with_columns(closed_at="start")
    ms = _exposed_ms(batch, intervals_of(closed.with_columns(end="closed_at")), _outages(batch)) if closed.height else 0
    yield _issue(job, "unknown_end", text, remedy, rows, stake_ms=ms, stake_outages=full.height - closed.height)


def _open_planned(job: Job, batch: Batch) -> Iterator[DataIssue]:
    if not (batch.planned.end == OPEN).any():
        return
    work = _rows(batch).filter(pl.col("kind") == KINDS.index("planned"), pl.col("end") == OPEN)
    since = work.group_by("device").agg(since=pl.col("start").min())
    hidden = _rows(batch).filter(_FULL, "used").join(since, on="device").filter(pl.col("start") >= pl.col("since"))
    if hidden.height:
        text = (
            f"{counted_rows('row', 'rows')} of planned work {by_rows('was', 'were')} never closed ({FIRST_EXAMPLES}), "
            "so later outages of the same device count as part of that work, and not as failures. "
            "Give the work its end, in the log or as new_restored_at in [corrections]."
        )
        ms = _exposed_ms(batch, intervals_of(hidden), _outages(batch))
        yield _issue(job, "open_planned", text, {}, work.join(hidden, on="device", how="semi"), stake_ms=ms)


def _hidden_updates(job: Job, batch: Batch) -> Iterator[DataIssue]:
    doubted = any_mark(batch.rows, "update_hidden") & pl.col("used")
    if "update_hidden" in batch.rows and (rows := batch.rows.filter(doubted)).height:
        text = (
            f"{counted_rows('ticket counts', 'tickets count')} as never closed only because `keep` leaves out a later "
            f"version ({FIRST_EXAMPLES}). To take or leave whole tickets by their latest version, write `keep_final` "
            "in place of `keep`."
        )
        remedy = {"keep_final": job.plan.request("failures").source.keep}
        yield _issue(job, "keep_hides_update", text, remedy, rows, stake_ms=_downtime_of(batch, doubted))


def _severities(job: Job, batch: Batch) -> Iterator[DataIssue]:
    """An issue for each column that calls rows mild, with settings that make those rows partial."""
    if "grading" not in batch.rows:
        return
    source = job.plan.request("failures").source
    parts = pl.col("grading").str.splitn(GRADING_MARK, 2).struct.rename_fields(["header", "text"]).struct.unnest()
    graded = batch.rows.filter(_FULL, "used", pl.col("grading").is_not_null()).with_columns(parts)
    for header, rows in ((str(key[0]), rows) for key, rows in graded.group_by("header")):
        words = sorted(set(rows["text"]))
        if _gives_kind(job, header):
            known = source.values.get("kind", {}).get("partial", [])
            remedy = {"columns": {"kind": header}, "values": {"kind": {"partial": [*known, *words]}}}
        else:
            remedy = {"drop_final": {header: [*source.drop_final.get(header, []), *words]}}
        doubted = pl.col("grading").str.starts_with(header + GRADING_MARK).fill_null(value=False)
        yield DataIssue(
            "severity",
            header,
            f"{counted_rows('row counts as a full outage', 'rows count as full outages')}, though the column "
            f'"{header}" calls {by_rows("it", "them")} less than that ({FIRST_EXAMPLES}).',
            {"failures": remedy},
            rows=rows.filter(~any_mark(rows, "copy")).height,
            stake_ms=_downtime_of(batch, doubted),
            examples=first_rows(rows, job.plan.files),
        )


def _gives_kind(job: Job, header: str) -> bool:
    """Whether a column is the log's `kind`, or could be, since no other is."""
    layouts = (marker["summary"] for marker in job.markers(SURVEY) if marker["args"]["table"] == "failures")
    return all(layout["mapping"].get("kind", [header]) == [header] for layout in layouts)


def from_batch(job: Job, batch: Batch) -> None:
    """Raise this batch's part of each issue."""
    for doubts in (_unknown_ends, _open_planned, _hidden_updates, _severities):
        for issue in doubts(job, batch):
            job.raise_issue(issue)
    if "says_up" in batch.rows:
        count_ups(job, _rows(batch))


def gather(job: Job) -> None:
    """Settle what no batch could alone: whether the log is one of states, and which open tickets have moved."""
    refuse_states(job)
    if (moved := job.gather(FIND_MOVES, "closed_elsewhere")).height:
        moved = moved.unique("number").with_columns(text="device_id")
        text = (
            f"{counted_rows('ticket is', 'tickets are')} open on one device and, in a later version, closed on another "
            f"({FIRST_EXAMPLES}). Both count, which is right only if one ticket can be about several devices."
        )
        remedy = {"one_device_per_ticket": True}
        job.raise_issue(_issue(job, "ticket_moved", text, remedy, moved, stake_ms=int(moved["ms"].sum())))
