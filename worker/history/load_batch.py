"""Building a `Batch` from the shards that the split left for it."""

from typing import Any

import numpy as np
import polars as pl

from ...datasets.frames import INPUT_TYPES
from ...datasets.identifiers import resolve
from ...schemas.errors import SettingsError
from ...schemas.inputs import INPUTS, KINDS, LOGS, PHASES, has_ends
from ...schemas.plan import Plan
from ...schemas.units import milliseconds
from ..ingest import shards
from ..ingest.pieces import leading, parsed_pieces
from ..ingest.reading_stages import SPLIT
from ..ingest.snapshots import spells_of
from ..numerics.intervals import Intervals, difference
from ..runtime.job import Job
from ..tickets.exchange import ticket_news
from .batch import Batch, merge_rows, rows_by_device
from .cleaning.events import intervals_of
from .cleaning.fleet import Listed, add_unlisted, listed_devices
from .cleaning.ledger import Ledger
from .cleaning.rows import Cleaned, clean
from .formulas.outages import OPEN, excuse_planned
from .formulas.tally import by_spell, expose, history_of
from .rollup import groups_of

_PLACE = {"line": pl.UInt32, "piece": pl.UInt8, "file": pl.UInt8}
_NO_DEVICES = {"device_id": pl.String} | _PLACE
_NO_ROWS = {"start": pl.Int64, "end": pl.Int64, "device": pl.UInt32} | _PLACE
_CARRIED = ("cause", "part", "parent_ticket", "customers", "acknowledged_at", *PHASES)


def _joined(chunks: list[pl.DataFrame], schema: dict[str, Any]) -> pl.DataFrame:
    """Empty a list of chunks into one frame. It goes column by column, so that a huge batch is never held twice."""
    columns = pl.concat([*chunks, pl.DataFrame(schema=schema)], how="diagonal_relaxed").get_columns()
    chunks.clear()
    return pl.DataFrame([columns.pop(0).rechunk() for _ in range(len(columns))])


def _log_rows(job: Job, listed: pl.DataFrame, of_entry: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The batch's devices, and the rows of both logs with the `device` that each names."""
    entries = shards.chunks(job, "entries", job.index, LOGS)
    chunks = [chunk.drop("entry").hstack([of_entry.gather(chunk["entry"])]) for chunk in entries]
    unlisted = [pl.DataFrame(schema={"device_id": pl.String})]
    # Names take more room than all the rest, so each chunk gives them up before the next is read.
    for chunk in shards.chunks(job, "rows", job.index, LOGS):
        device = resolve(chunk["device_id"], listed["device_id"]).alias("device")
        unlisted.append(chunk[[name for name in ("device_id", "repeats") if name in chunk]].filter(device.is_null()))
        chunks.append(chunk.drop("device_id").hstack([device]))
    rows = _joined(chunks, _NO_ROWS)
    devices, device = add_unlisted(listed, rows["device"], pl.concat(unlisted, how="diagonal"))
    return devices, rows.with_columns(device=device)


def _completed(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Rows with `event`, `instant`, `kind`, `end` and each field of the logs, whichever of them their files had."""
    fields = (INPUTS[log][name] for log in LOGS for name in plan.fields.get(log, []) if name in _CARRIED)
    rows = rows.with_columns(**{f.name: pl.lit(None, INPUT_TYPES[f.type]) for f in fields if f.name not in rows})
    if "events" in plan.fields and "state" not in rows:
        rows = rows.with_columns(state=pl.lit(None, pl.UInt8))
    event = rows["state"].is_not_null() if "state" in rows else pl.Series(np.zeros(rows.height, bool))
    ended = "failures" not in plan.fields or has_ends(plan.fields["failures"])
    return rows.with_columns(
        *(rows[name].fill_null(0) for name in ("rest",) if name in rows),
        kind=rows["kind"].fill_null(0) if "kind" in rows else pl.Series(np.zeros(rows.height, np.uint8)),
        event=event,
        instant=pl.Series(np.zeros(rows.height, bool)) if ended else ~event,
        end=rows["end"].fill_null(OPEN) if ended else rows["start"],
    )


def _unobserved(cleaned: Cleaned, rows: pl.DataFrame) -> Intervals:
    """The devices' unobserved time, less that in which some row of theirs says that they were down."""
    if not len(cleaned.unobserved):
        return cleaned.unobserved
    return difference(cleaned.unobserved, intervals_of(rows.filter(pl.col("kind") == KINDS.index("full"))))


def _with_outages(cleaned: Cleaned, plan: Plan) -> Batch:
    gap, spells = milliseconds(plan.settings.merge_gap), cleaned.spells
    rows = rows_by_device(cleaned.rows, spells)
    full, partial, planned = (merge_rows(rows, kind, gap) for kind in KINDS)
    unobserved = _unobserved(cleaned, rows)
    history = history_of(spells, excuse_planned(full, planned), partial, planned, unobserved)
    sums = pl.DataFrame(by_spell(history))
    devices = cleaned.devices.hstack(sums if plan.settings.has_log else sums * 0)
    groups = {level.name: groups_of(devices, plan, level) for level in plan.levels}
    work = expose(planned, spells)[0].outages
    return Batch(devices, cleaned.rows, history, work, spells.divide(unobserved), cleaned.stale, groups)


def _coming(listed: Listed, plan: Plan) -> pl.DataFrame:
    """The spells that begin at the window's end or later."""
    if plan.window is None or "in_service_from" not in listed.devices:
        return pl.DataFrame()
    later = pl.col("in_service_from") >= plan.window.end
    return pl.concat([listed.earlier.filter(later), listed.devices.filter(later)])


def _cleaned(job: Job, listed: Listed, ledger: Ledger) -> Cleaned:
    devices, rows = _log_rows(job, listed.devices, listed.of_entry)
    cleaned = clean(devices, listed.earlier, _completed(rows, job.plan), ticket_news(job, devices), job.plan, ledger)
    job.issues += cleaned.issues
    return cleaned


def load_batch(job: Job, ledger: Ledger) -> Batch:
    """The batch with this task's index. What becomes of each row goes into the ledger."""
    inventory = _joined(list(shards.chunks(job, "rows", job.index, ["inventory"])), _NO_DEVICES)
    summaries = {first.number: first.task["summary"] for first in leading(parsed_pieces(job.markers(SPLIT)))}
    if turns := {piece: own["snapshots"] for piece, own in summaries.items() if "snapshots" in own}:
        inventory, ledger.returns = spells_of(inventory, turns)
    listed = listed_devices(inventory, job.plan.files)
    try:
        batch = _with_outages(_cleaned(job, listed, ledger), job.plan)
        batch.coming = _coming(listed, job.plan)
        return batch
    except OverflowError as error:
        raise SettingsError(f"{error}.\nRun with more --batches than {job.plan.batches}.") from None
