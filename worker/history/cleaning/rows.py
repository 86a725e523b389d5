"""The steps that take a batch's parsed rows to those that count, in their order."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....schemas.data_issues import DataIssue
from ....schemas.inputs import ATTRIBUTE
from ....schemas.parents import STATED
from ....schemas.plan import Plan, Window
from ...numerics.intervals import Intervals
from ..formulas.outages import OPEN, belongs
from ..formulas.spells import Spells
from .alarm_corrections import correct_alarms
from .fleet import still_named, with_log_attributes
from .ledger import Ledger
from .service import DATES, Service, placing
from .states import States, read_states
from .tickets import TicketNews, forgotten, settle_tickets

_SPENT = ("second_at", "rest")


@dataclass(frozen=True)
class Cleaned:
    """A batch's devices and rows, as `Batch` describes them but for the sums.

    Attributes:
        unobserved: The time in which nothing is known of a device, owned by devices rather than spells.
        issues: The doubts that cleaning has raised.
    """

    devices: pl.DataFrame
    spells: Spells
    rows: pl.DataFrame
    stale: pl.DataFrame
    unobserved: Intervals
    issues: list[DataIssue]


def _failures(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~pl.col("event")).drop("state", "until", "repeats", strict=False) if "state" in rows else rows


def _as_stated(column: str) -> str:
    """Rename a row's own attribute, so that it is not taken for the device's."""
    return STATED + column.removeprefix(ATTRIBUTE) if column.startswith(ATTRIBUTE) else column


def _in_window(rows: pl.DataFrame, window: Window) -> np.ndarray:
    return belongs(rows["start"].to_numpy(), rows["end"].to_numpy(), window.start, window.end)


def _with_stale(rows: pl.DataFrame) -> pl.DataFrame:
    """Mark forgotten open tickets as `stale`, and turn them into instants."""
    stale, (start, end, instant) = forgotten(rows), (rows[name].to_numpy() for name in ("start", "end", "instant"))
    if stale.any():
        rows = rows.with_columns(pl.Series("end", np.where(stale, start, end)), pl.Series("instant", instant | stale))
    return rows.hstack([pl.Series("stale", stale)])


def _with_fatal_instants(rows: pl.DataFrame, spells: Spells) -> pl.DataFrame:
    """Make an instant of each open row whose failure ends a spell, since that unit is neither restored nor down."""
    at = (rows["end"] == OPEN).arg_true()
    at = at.filter(spells.place(*placing(rows.select("device", "start", "end", "kind")[at])).fatal)
    if at.is_empty():
        return rows
    return rows.with_columns(
        rows["end"].clone().scatter(at, rows["start"][at]), rows["instant"].clone().scatter(at, True)
    )


def _within_service(rows: pl.DataFrame, among: pl.Series, service: Service, ledger: Ledger) -> pl.DataFrame:
    """Reject those of some rows that lie in the window, but wholly outside their device's spells."""
    spells, at = service.spells, among.arg_true()
    device, start, end, is_failure = placing(rows.select("device", "start", "end", "kind").filter(among))
    placed = spells.place(device, start, end, is_failure)
    outside = np.zeros(rows.height, bool)
    outside[at.to_numpy()] = ~placed.in_service & belongs(start, end, *spells.window)
    return ledger.reject(
        rows, pl.Series(outside), "outside_service", service.rows[spells.last] if spells.several else service.rows
    )


def _counted_rows(rows: pl.DataFrame, service: Service | None, plan: Plan, ledger: Ledger) -> pl.DataFrame:
    """Apply the rules for service dates and forgotten tickets. `service` is None for an inventory with no dates."""
    # A rejected row makes no other stale, and a stale row is judged as the instant that it becomes.
    if service:
        rows = _with_fatal_instants(rows, service.spells)
        rows = _within_service(rows, rows["end"] != OPEN, service, ledger)
    rows = _with_stale(rows) if plan.settings.stale_open == "instant" else rows.with_columns(stale=pl.lit(value=False))
    if service:
        rows = _within_service(rows, rows["stale"] | (rows["end"] == OPEN), service, ledger)
    return rows


def _named_devices(
    devices: pl.DataFrame, rows: pl.DataFrame, states: States | None, plan: Plan
) -> tuple[pl.DataFrame, pl.DataFrame, Intervals]:
    """Drop the unlisted devices that nothing names any longer. Return the devices, rows and unobserved time."""
    unobserved = states.unobserved if states else Intervals.from_rows([])
    if not devices["in_inventory"].all():
        named = pl.concat([rows, states.named], how="diagonal_relaxed") if states else rows
        if "inventory" not in plan.fields:
            devices = with_log_attributes(devices, named)
        keep = still_named(devices, named["device"])
        number = (keep.cum_sum().cast(pl.Int64) - 1).clip(0)
        devices, rows = devices.filter(keep), rows.with_columns(device=number.cast(pl.UInt32).gather(rows["device"]))
        unobserved = unobserved[keep.to_numpy()[unobserved.owner]].owned_by(number.to_numpy())
    present = set(devices.columns)
    blank = [ATTRIBUTE + name for name in plan.attributes if ATTRIBUTE + name not in present]
    devices = devices.with_columns(pl.lit(None, pl.String).alias(name) for name in blank)
    return devices, rows.rename(_as_stated), unobserved


def _in_spells(rows: pl.DataFrame, service: Service, inside: pl.Series) -> tuple[pl.DataFrame, Service]:
    """Keep the spells of the window. Each row gets its spell as its `device`, and is `used` if it touches it."""
    if service.spells.throughout:
        return rows.with_columns(used=inside), service
    placed = service.spells.place_in_window(*placing(rows))
    if service.spells.several:
        service = service.in_window(placed.spell[placed.fatal])
        placed = service.spells.place_in_window(*placing(rows))
    return rows.with_columns(device=placed.spell.astype(np.uint32), used=placed.in_service), service


def clean(
    devices: pl.DataFrame, earlier: pl.DataFrame, rows: pl.DataFrame, news: TicketNews, plan: Plan, ledger: Ledger
) -> Cleaned:
    """Apply the rules for unknown devices, repeats, service dates and forgotten tickets, and account for every row.

    Args:
        devices: Each device with its last spell, in order. A row's `device` is a number among these.
        earlier: The devices' other spells.
    """
    window = plan.window or Window(start=plan.today, end=plan.today + 1)
    if "inventory" in plan.fields and plan.settings.unknown_devices == "reject":
        rows = ledger.reject(rows, ~devices["in_inventory"].gather(rows["device"]), "unknown_device", devices)
    states = (
        read_states(rows.filter("event"), devices.height, plan, window, ledger) if "events" in plan.fields else None
    )
    rows = settle_tickets(_failures(rows), news, ledger)
    if states:
        rows = pl.concat([rows, states.rows], how="diagonal_relaxed")
        rows = rows if news.corrections is None else correct_alarms(rows, devices, news.corrections, ledger)
    dated = Service.of(devices, earlier, plan, window) if any(name in devices for name in DATES) else None
    rows = _counted_rows(rows.drop(_SPENT, strict=False), dated, plan, ledger)

    inside = pl.Series(_in_window(rows, window))
    ledger.count("used", rows, inside)
    ledger.count("outside_window", rows, ~inside)

    devices, rows, unobserved = _named_devices(devices, rows, states, plan)
    rows, service = _in_spells(rows, Service.of(devices, earlier, plan, window), inside)
    devices = service.with_exposure()
    if not plan.settings.has_log:  # Nothing was watched, so there is no exposure.
        devices = devices.with_columns(hi=pl.col("lo"))
    stale = rows.select("device", "start", "file", "line").filter(rows["stale"])
    return Cleaned(devices, service.spells, rows, stale, unobserved, states.issues if states else [])
