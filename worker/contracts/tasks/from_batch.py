"""What is done with each batch while it is in memory.

A contract for devices gets its rows of `ticket_clocks` and `service_times` here, and leaves only sums for its services.
One for complexes leaves its devices, their lost time and their clocks. A contract's files are named after its number.
"""

import numpy as np
import polars as pl

from ....datasets.frames import as_enum, column
from ....datasets.identifiers import fold, sort_order
from ....schemas.inputs import KINDS
from ....schemas.plan import Plan
from ....schemas.settings.contracts import ANY_PRIORITY, WHOLE_SERVICE, Contract
from ...history.batch import Batch
from ...numerics.arrays import Bools
from ...numerics.intervals import Intervals, difference
from ...runtime.job import Job
from ..calendars import Calendar
from ..formulas.clocks import pauses
from ..formulas.exclusions import LostTime, sort_out
from ..scope import check_contracts, device_column, is_complex_id, is_for_complexes
from ..services import Tally, Units
from ..ticket_clocks import clocks_of
from ..work_files import lost_time_frame
from .terms import HAS_VERSIONS

_FULL = KINDS.index("full")
_HISTORY = ("updated_at", "status", "updates")


def is_among(texts: pl.Series, names: list[str]) -> pl.Series:
    """Mark the texts that are one of some names, in any case. A null is the name ""."""
    wanted = pl.Series([name.strip() for name in names], dtype=pl.String).str.to_lowercase()
    # A column has few distinct values, and folding only those is far quicker.
    distinct = texts.unique().drop_nulls()
    spellings = distinct.filter(distinct.cast(pl.String).str.to_lowercase().is_in(wanted.implode()))
    return texts.is_in(spellings.implode()).fill_null("" in wanted)


def _field(rows: pl.DataFrame, name: str) -> pl.Series:
    """A column of text or of categories, which is all null if the log lacks it."""
    return rows[name] if name in rows else pl.Series(name, dtype=pl.String).clear(rows.height)


def _conditions(contract: Contract, batch: Batch, plan: Plan) -> dict[str, tuple[pl.Series, list[str]]]:
    """For each of the devices' columns that `where` names: its values, and those that are wanted."""
    return {
        name: (batch.devices[device_column(contract, name, plan)], values)
        for name, values in contract.where.items()
        if not (is_complex_id(name) and is_for_complexes(contract, plan))
    }


def _covered(contract: Contract, batch: Batch, plan: Plan) -> Bools:
    """Mark the spells that `where` selects, of those that have any part in the window."""
    covered = (batch.spells.lo < batch.spells.hi) | (batch.devices["failures"].to_numpy() > 0)
    for texts, wanted in _conditions(contract, batch, plan).values():
        covered &= is_among(texts, wanted).to_numpy()
    return covered


def _by_excluded_cause(batch: Batch, excluded: Bools) -> Intervals:
    """Each spell's time that a full row of an excluded cause covers, and no other full row."""
    if not excluded.any():
        return Intervals.from_rows([])
    rows, spells = batch.rows, batch.spells
    times = Intervals(spells.device[rows["device"].to_numpy()], rows["start"].to_numpy(), rows["end"].to_numpy())
    full = rows["kind"].to_numpy() == _FULL
    excused = times[full & excluded]
    others = times[full & ~excluded & np.isin(times.owner, excused.owner)]
    return spells.divide(difference(excused, others))


def _lost_time(batch: Batch, excluded: Bools, kept: Bools) -> LostTime:
    spells = batch.spells
    planned = spells.divide(batch.planned.as_intervals().owned_by(spells.device))
    sets = batch.history.downtime[0], planned, batch.unobserved, _by_excluded_cause(batch, excluded)
    return sort_out(*(times if kept.all() else times[kept[times.owner]] for times in sets))


def _ticket_ids(rows: pl.DataFrame, files: list[str]) -> pl.Series:
    """Each row's `ticket_id`, or its file and line if it has none."""
    if not (ids := _field(rows, "ticket_id")).has_nulls():
        return ids
    place = pl.concat_str(pl.lit(pl.Series(files)).gather("file"), "line", separator=":")
    return rows.select(ticket_id=pl.coalesce(pl.lit(ids), place)).to_series()


def _from_first_sight(rows: pl.DataFrame) -> pl.DataFrame:
    """Give a row that continues an outage after unobserved time the start and the place of its first row."""
    begun = ("start", "file", "line")
    # An outage's rows follow one another here, since one alarm of a device has one state at a time.
    track = ["device", "kind", *([fold(pl.col("alarm")).alias("alarm")] if "alarm" in rows else [])]
    events = rows.with_row_index("row").filter("event").select("row", *track, *begun, "resumes_at")
    events = events.sort(pl.exclude("row", "resumes_at"))
    same = (pl.col(name).eq_missing(pl.col(name).shift()) for name in ("device", "kind", "alarm") if name in events)
    continues = pl.all_horizontal(pl.col("start").eq_missing(pl.col("resumes_at").shift()), *same)
    first = events.select("row", *(pl.when(~continues).then(name).forward_fill().alias(name) for name in begun))
    return rows.with_columns(rows[name].clone().scatter(first["row"], first[name]) for name in begun)


def _tickets(contract: Contract, batch: Batch, wanted: Bools, files: list[str]) -> pl.DataFrame:
    """Those of the `wanted` rows that have a clock, by `ticket_id`, and with their history if they may pause."""
    rows, priority = batch.rows, _field(batch.rows, "priority")
    timed = rows["used"] & (rows["kind"] == _FULL) & ~rows["instant"]
    if "ends_unobserved" in rows:
        timed &= ~rows["ends_unobserved"].fill_null(value=False)
        rows = _from_first_sight(rows)
    if ANY_PRIORITY not in contract.restore_within:
        timed &= is_among(priority, list(contract.restore_within))
    history = (name for name in _HISTORY if contract.pause_on and name in rows)
    tickets = rows.select("device", "start", "end", *history, _ticket_ids(rows, files), priority)
    tickets = tickets.filter(timed.to_numpy() & wanted)
    return tickets if tickets["ticket_id"].is_sorted() else tickets[sort_order(tickets["ticket_id"])]


def _versions(rows: pl.DataFrame) -> pl.DataFrame:
    """The `updated_at` and `status` of each version of some rows' tickets, in order, with its `row` number."""
    updated = rows["updated_at"] if "updated_at" in rows else pl.lit(None, pl.Int64)
    versions = rows.select(_field(rows, "status"), updated_at=updated).with_row_index("row")
    if "updates" in rows:
        several = versions.select("row", rows["updates"]).drop_nulls().explode("updates").unnest("updates")
        versions = pl.concat([versions.filter(rows["updates"].is_null()), several], how="diagonal_relaxed")
    return versions.drop_nulls("updated_at")


def _pauses(contract: Contract, tickets: pl.DataFrame) -> Intervals:
    """When each ticket was in a status of `pause_on`, owned by its row number."""
    versions = _versions(tickets)
    waiting = is_among(versions["status"], contract.pause_on).to_numpy()
    return pauses(versions["row"].to_numpy(), versions["updated_at"].to_numpy(), waiting)


def _terms_seen(contract: Contract, batch: Batch, plan: Plan) -> list[tuple[str, str]]:
    """The values that a contract names and this batch has, each with the setting that names it."""
    named = {f"where.{name}": condition for name, condition in _conditions(contract, batch, plan).items()}
    named["exclude_causes"] = _field(batch.rows, "cause"), contract.exclude_causes
    named["restore_within"] = _field(batch.rows, "priority"), list(contract.restore_within)
    seen = []
    if contract.pause_on:
        versions = _versions(batch.rows)
        named["pause_on"] = versions["status"], contract.pause_on
        seen += [(HAS_VERSIONS, "")] * ((versions["row"].diff() == 0) & (versions["updated_at"].diff() != 0)).any()
    for setting, (texts, values) in named.items():
        present = set(texts.unique().cast(pl.String).fill_null("").str.to_lowercase()) if values else set()
        seen += [(setting, value) for value in values if value.strip().lower() in present]
    return seen


class _Covered:
    """What one contract has of a batch's `kept` spells. Their row numbers in `devices` own its times and clocks."""

    def __init__(self, contract: Contract, batch: Batch, plan: Plan, kept: Bools) -> None:
        self._contract, self._batch, self._plan, self._kept = contract, batch, plan, kept
        self._row_of_spell = kept.cumsum() - 1
        devices = batch.devices.select("device_id", "lo", "hi", number=batch.spells.device).filter(kept)
        self.devices = devices.with_columns(as_enum(devices["device_id"]))
        self._excluded = np.zeros(batch.rows.height, bool)
        if contract.exclude_causes:
            self._excluded = is_among(_field(batch.rows, "cause"), contract.exclude_causes).to_numpy()

    def lost_time(self) -> LostTime:
        lost = _lost_time(self._batch, self._excluded, self._kept)
        return lost if self._kept.all() else LostTime(*(times.owned_by(self._row_of_spell) for times in lost))

    def clocks(self) -> pl.DataFrame:
        contract, batch = self._contract, self._batch
        wanted = self._kept[batch.rows["device"].to_numpy()] & ~self._excluded
        tickets = _tickets(contract, batch, wanted, self._plan.files)
        paused = _pauses(contract, tickets) if contract.pause_on else Intervals.from_rows([])
        device = self._row_of_spell.astype(np.uint32)[tickets["device"].to_numpy()]
        tickets = tickets.drop(_HISTORY, strict=False).with_columns(device=device)
        return clocks_of(tickets, paused, self.devices, contract, self._plan)


def _leave_members(job: Job, batch: Batch, number: int, contract: Contract) -> None:
    """Leave what a contract for complexes needs. Its `where` selects complexes, and each needs all its members."""
    if batch.devices.is_empty():
        return
    every = _Covered(contract, batch, job.plan, np.ones(batch.devices.height, bool))
    job.put(
        f"contract_members:{number}", batch.devices.select("device_id", covered=_covered(contract, batch, job.plan))
    )
    job.put(f"contract_times:{number}", lost_time_frame(every.lost_time()))
    if contract.restore_within:
        job.put(f"contract_clocks:{number}", every.clocks().cast({pl.Enum: pl.String}))  # Each batch has its own Enums.


def _measure_devices(job: Job, batch: Batch, number: int, contract: Contract) -> list[int]:
    """Write a contract's clocks and stretches of lost time, leave its services' sums, and return their shards."""
    plan = job.plan
    if not (kept := _covered(contract, batch, plan)).any():
        return []
    each = column(device_column(contract, contract.for_each, plan)) if contract.for_each else pl.lit(WHOLE_SERVICE)
    services, own = (
        batch.devices.with_columns(service=each)["service"].filter(kept),
        _Covered(contract, batch, plan, kept),
    )
    names, lo, hi, numbers = own.devices
    exposure = Intervals(np.arange(len(names)), lo.to_numpy(), hi.to_numpy())
    tally = Tally(job, number, Calendar(contract, plan), Units(names, services, numbers.to_numpy(), exposure))
    tally.add_lost_time(own.lost_time())
    if contract.restore_within:
        tally.add_clocks(own.clocks())
    return tally.leave()


def leave(job: Job, batch: Batch) -> None:
    """Work on each contract's part of a batch. Leave which of its terms the batch has, and which shards it fills."""
    if not (contracts := job.settings.contracts):
        return
    check_contracts(job.plan)
    seen, filled = [], []
    for number, contract in enumerate(contracts):
        if is_for_complexes(contract, job.plan):
            _leave_members(job, batch, number, contract)
        else:
            filled += [(number, shard) for shard in _measure_devices(job, batch, number, contract)]
        seen += [(number, *term) for term in _terms_seen(contract, batch, job.plan)]
    schema = {"contract": pl.Int64, "setting": pl.String, "value": pl.String}
    job.put("contract_terms", pl.DataFrame(seen, schema, orient="row"))
    job.put("contract_shards", pl.DataFrame(filled, {"contract": pl.Int64, "shard": pl.Int64}, orient="row"))
