"""The clocks of one batch's tickets under one contract."""

import numpy as np
import polars as pl

from ...schemas.plan import Plan
from ...schemas.settings.contracts import ANY_PRIORITY, Contract
from ...schemas.units import MS_PER_HOUR, milliseconds
from ..numerics.arrays import Ints
from ..numerics.intervals import Intervals, union
from .calendars import Calendar
from .formulas.clocks import elapsed_and_paused
from .scope import window_of

_STATES = pl.Enum(["pending", "met", "breached"])


def _with_limits(tickets: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    """Give each ticket the `limit` of its priority, in milliseconds."""
    stated = {priority.strip().lower(): milliseconds(limit) for priority, limit in contract.restore_within.items()}
    names = tickets["priority"].unique().drop_nulls().cast(pl.String).sort()
    # A ticket that has no limit has been left out already.
    limits = np.array([stated.get(name.lower(), stated.get(ANY_PRIORITY, 0)) for name in (*names, "")])
    priority = tickets["priority"].cast(pl.Enum(names))
    return tickets.with_columns(priority, limit=limits[priority.to_physical().cast(pl.UInt32).fill_null(len(names))])


def _one_for_each_ticket(tickets: pl.DataFrame, numbers: Ints) -> tuple[pl.DataFrame, Ints] | None:
    """Join the rows that one ticket has on one device, as when it names several parts, if any ticket has several.

    The clock starts with the earliest of them, and has the priority of the one that ends last.

    Args:
        tickets: In order of `ticket_id`.
        numbers: The number of each spell's device.

    Returns:
        The clocks in order of ticket and device, and each row's number among them.
    """
    ids = tickets["ticket_id"]
    if not (ids[1:] == ids[:-1]).any():
        return None
    pairs = ids.rle_id().cast(pl.Int64).to_numpy() * len(numbers) + numbers[tickets["device"].to_numpy()]
    _, first, clock = np.unique(pairs, return_index=True, return_inverse=True)
    several = tickets.with_columns(clock=clock).filter(np.bincount(clock)[clock] > 1)
    joined = several.group_by("clock").agg(
        pl.col("device").sort_by("start", "device").first(),
        pl.col("start").min(),
        pl.col("end", "priority", "limit").sort_by("end", -pl.col("limit"), "priority").last(),
    )
    clocks = tickets[first].with_columns(clock=np.arange(len(first)))
    return clocks.update(joined, on="clock", include_nulls=True).drop("clock"), clock


def _run(
    tickets: pl.DataFrame, paused: Intervals, numbers: Ints, contract: Contract, plan: Plan
) -> tuple[pl.DataFrame, Ints, Ints]:
    """One row for each clock, the service time for which it ran, and that for which it stood still."""
    start, end = tickets["start"].to_numpy(), tickets["end"].to_numpy()
    calendar = Calendar(contract, plan, since=int(start.min()) if len(start) else None)
    open_time = Intervals(np.arange(tickets.height), start, np.minimum(end, calendar.edges[-1]))
    if joined := _one_for_each_ticket(tickets, numbers):
        tickets, clock = joined
        open_time, paused = union(open_time.owned_by(clock)), paused.owned_by(clock)
    return tickets, *elapsed_and_paused(open_time, paused, tickets.height, calendar.agreed)


def clocks_of(
    tickets: pl.DataFrame, paused: Intervals, devices: pl.DataFrame, contract: Contract, plan: Plan
) -> pl.DataFrame:
    """The columns of `ticket_clocks` but for `contract` and `service`, and each clock's row in `devices`, `device`.

    They are in order of ticket and device.

    Args:
        tickets: `ticket_id`, by which they are in order, `device`, `start`, `end` and `priority`.
        paused: When clocks stand still, owned by the rows of `tickets`.
        devices: Each spell's `device_id`, and the `number` of its device.
    """
    window_end = window_of(plan).end
    tickets, elapsed, stood = _run(
        _with_limits(tickets, contract), paused, devices["number"].to_numpy(), contract, plan
    )
    limit, state = tickets["limit"].to_numpy(), (tickets["end"].to_numpy() <= window_end).astype(np.uint8)
    state[elapsed > limit] = 2
    return tickets.select(
        "device",
        "ticket_id",
        "priority",
        device_id=devices["device_id"].gather(tickets["device"]),
        started_at="start",
        elapsed_h=elapsed / MS_PER_HOUR,
        paused_h=stood / MS_PER_HOUR,
        limit_h=limit / MS_PER_HOUR,
        state=pl.Series(_STATES.categories, dtype=_STATES).gather(state),
    )
