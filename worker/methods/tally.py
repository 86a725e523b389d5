"""From outages to the integer sums that every measure is made of, for each device or for each group and period."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Ints
from .outages import Outages, belongs

SUMS = (
    *("exposure_ms", "uptime_ms", "downtime_ms", "planned_ms", "partial_ms"),
    *("failures", "partial_failures", "restorations", "partial_restorations", "open_outages"),
    *("restore_ms", "partial_restore_ms"),
)


@dataclass(frozen=True)
class Exposed:
    """The outages that belong to their device's exposure, each beside that exposure, [lo, hi)."""

    outages: Outages
    lo: Ints
    hi: Ints

    @cached_property
    def start(self) -> Ints:
        """Cut to the exposure, as is `end`."""
        return np.maximum(self.outages.start, self.lo)

    @cached_property
    def end(self) -> Ints:
        return np.minimum(self.outages.end, self.hi)

    @cached_property
    def failure(self) -> Bools:
        return self.outages.start >= self.lo

    @cached_property
    def open(self) -> Bools:
        return self.outages.end > self.hi

    @cached_property
    def restored(self) -> Bools:
        return ~(self.open | self.outages.instant)

    @cached_property
    def restore_ms(self) -> Ints:
        """The whole, uncut duration of a restoration, and 0 for any other outage."""
        return (self.outages.end - self.outages.start) * self.restored

    @cached_property
    def restorations(self) -> tuple[Ints, Ints]:
        """The device and the duration of each restoration."""
        return self.outages.device[self.restored], self.restore_ms[self.restored]


def _of_each(bound: Ints, device: Ints) -> Ints:
    """A device's bound beside each of its outages. Most fleets have just one, which then takes no memory."""
    alike = len(bound) and bound.min() == bound.max()
    return np.broadcast_to(bound[0], device.shape) if alike else bound.take(device)


def expose(outages: Outages, lo: Ints, hi: Ints) -> Exposed:
    """Keep the outages that belong to the exposure [lo, hi) of their device."""
    kept = outages.where(belongs(outages.start, outages.end, *(_of_each(bound, outages.device) for bound in (lo, hi))))
    return Exposed(kept, _of_each(lo, kept.device), _of_each(hi, kept.device))


def sum_runs(values: NDArray[Any], lengths: Ints) -> NDArray[Any]:
    """The sums of consecutive runs of values, each in its own order whatever stands around it."""
    sums, filled = np.zeros(len(lengths), np.result_type(values, np.int64)), lengths > 0
    sums[filled] = np.add.reduceat(values, (lengths.cumsum() - lengths)[filled], dtype=sums.dtype)
    return sums


def add_up(index: Ints, values: Ints | Bools | int, size: int) -> Ints:
    """Sum values by index, in integers: `bincount` would round them to floats."""
    totals = np.zeros(size, np.int64)
    np.add.at(totals, index, np.asarray(values, np.int64))
    return totals


@dataclass(frozen=True)
class History:
    """What happened to a set of devices.

    Attributes:
        lo: Where each device's exposure starts. It ends at `hi`, which is never before it.
        stopped: Full outages and planned work together.
        impaired: Those and the partial outages.
    """

    lo: Ints
    hi: Ints
    full: Exposed
    partial: Exposed
    stopped: Exposed
    impaired: Exposed


def _times(exposure: Ints, down: Ints, stopped: Ints, impaired: Ints) -> dict[str, Ints]:
    return {
        "exposure_ms": exposure,
        "uptime_ms": exposure - stopped,
        "downtime_ms": down,
        "planned_ms": stopped - down,
        "partial_ms": impaired - stopped,
    }


def by_device(history: History) -> dict[str, Ints]:
    """`SUMS` for each device."""
    h, devices = history, len(history.lo)
    distinct = {id(of): of for of in (h.full, h.partial, h.stopped, h.impaired)}
    counts = {key: np.bincount(of.outages.device, minlength=devices) for key, of in distinct.items()}
    time = {key: sum_runs(of.end - of.start, counts[key]) for key, of in distinct.items()}
    sums = _times(h.hi - h.lo, time[id(h.full)], time[id(h.stopped)], time[id(h.impaired)])
    for prefix, of in (("", h.full), ("partial_", h.partial)):
        # Nearly every outage is both a failure and a restoration, so it is quicker to count those that are not.
        sums[f"{prefix}failures"] = counts[id(of)] - add_up(of.outages.device[~of.failure], 1, devices)
        sums[f"{prefix}restorations"] = counts[id(of)] - add_up(of.outages.device[~of.restored], 1, devices)
        sums[f"{prefix}restore_ms"] = sum_runs(of.restore_ms, counts[id(of)])
    return sums | {"open_outages": add_up(h.full.outages.device[h.full.open], 1, devices)}


class _Spread:
    """Intervals placed among consecutive periods."""

    def __init__(self, device: Ints, start: Ints, end: Ints, edges: Ints) -> None:
        self.device, self.edges, self.periods = device, edges, len(edges) - 1
        self.first = np.searchsorted(edges[1:-1], start, "right")
        self.head = np.minimum(end, edges[self.first + 1]) - start
        # Few intervals outlast their first period, so the rest of the work is done on those alone.
        self.long = np.flatnonzero(self.head < end - start)
        self.last = np.searchsorted(edges[1:-1], end[self.long], "left")
        self.tail = end[self.long] - edges[self.last]

    def cells(self, group: Ints) -> tuple[Ints, Ints]:
        """The (group, period) cell in which each interval starts, and the one in which it ends."""
        first = group[self.device] * self.periods + self.first
        last = first.copy()
        last[self.long] += self.last - self.first[self.long]
        return first, last

    def running(self, since: Ints, until: Ints, size: int) -> Ints:
        """How many of the long intervals cover each cell from `since` up to `until`."""
        return (add_up(since, 1, size) - add_up(until, 1, size)).cumsum()

    def time(self, first: Ints, last: Ints, size: int) -> Ints:
        whole = self.running(first[self.long] + 1, last[self.long], size).reshape(-1, self.periods)
        ends = add_up(first, self.head, size) + add_up(last[self.long], self.tail, size)
        return ends + (whole * np.diff(self.edges)).ravel()


class ByPeriod:
    """`SUMS` for each group and period, for any grouping of the devices.

    Args:
        edges: The periods' bounds. The first and last are the window's.
    """

    def __init__(self, history: History, edges: Ints) -> None:
        self.history, self.periods = history, len(edges) - 1
        self.exposure = _Spread(np.arange(len(history.lo)), history.lo, history.hi, edges)
        distinct = {id(of): of for of in (history.full, history.partial, history.stopped, history.impaired)}
        self.spreads = {key: _Spread(of.outages.device, of.start, of.end, edges) for key, of in distinct.items()}

    def sums(self, group: Ints, groups: int) -> dict[str, Ints]:
        """Flat arrays, in which a group's periods are consecutive. `group` numbers each device's group."""
        h, size = self.history, groups * self.periods
        cells = {key: spread.cells(group) for key, spread in self.spreads.items()}
        time = {key: spread.time(*cells[key], size) for key, spread in self.spreads.items()}
        exposure = self.exposure.time(*self.exposure.cells(group), size)
        sums = _times(exposure, time[id(h.full)], time[id(h.stopped)], time[id(h.impaired)])
        for prefix, of in (("", h.full), ("partial_", h.partial)):
            first, last = cells[id(of)]
            sums[f"{prefix}failures"] = add_up(first, of.failure, size)
            sums[f"{prefix}restorations"] = add_up(last, of.restored, size)
            sums[f"{prefix}restore_ms"] = add_up(last, of.restore_ms, size)
        # An outage is open in every period that it outlasts, and in its last one if it outlasts the exposure.
        spread, (first, last) = self.spreads[id(h.full)], cells[id(h.full)]
        outlasted = spread.running(first[spread.long], last[spread.long], size)
        return sums | {"open_outages": outlasted + add_up(last[h.full.open], 1, size)}
