"""The ages at which units were at work, and at which they failed. Times and ages are integer milliseconds."""

from dataclasses import dataclass

import numpy as np

from ...history.formulas.tally import History
from ...numerics.arrays import Ints
from ...numerics.intervals import OPEN, Intervals, PeriodSplit, last_begun, merge
from ...numerics.ragged import add_up, owners, ranges
from .shape import AGE_EDGES_DAYS, BINS
from .stops import Stops, failure_moments, not_at_work, stops_of

MS_PER_DAY = 86_400_000
# The origin of an age that is not known. No time comes after it, so such a unit lives no age at all.
UNKNOWN = OPEN

_EDGES = np.append(np.rint(AGE_EDGES_DAYS[:-1] * MS_PER_DAY).astype(np.int64), OPEN)


def cut_at(times: Intervals, edges: Ints) -> tuple[Intervals, Ints, Ints]:
    """Cut intervals at some rising `edges`, keeping their order.

    Returns:
        The pieces; for each, the number of edges at or before its start; and the index of the interval it is from.
    """
    first = np.searchsorted(edges, times.start, "right")
    counts = np.searchsorted(edges, times.end, "left") - first + 1
    period, source, edges = ranges(first, counts), owners(counts), np.concatenate([[-OPEN], edges, [OPEN]])
    start, end = np.maximum(times.start[source], edges[period]), np.minimum(times.end[source], edges[period + 1])
    return Intervals(times.owner[source], start, end), period, source


def _between(gaps: Intervals, lo: Ints, hi: Ints) -> Intervals:
    """What ordered gaps leave of each owner's [lo, hi). Even a gap of no length cuts it."""
    counts = np.bincount(gaps.owner, minlength=len(lo)) + 1
    owner, before = owners(counts), np.arange(len(gaps)) + gaps.owner
    start, end = lo[owner], hi[owner]
    end[before], start[before + 1] = gaps.start, gaps.end
    return Intervals(owner, start, end).nonempty()


@dataclass(frozen=True)
class Lives:
    """Stretches of work and what stopped it, each with the origin of its unit's age. Their owners are spells.

    Attributes:
        stops: The failures, and any time within `at_work` that is to be taken off it.
    """

    at_work: Intervals
    at_work_origin: Ints
    stops: list[tuple[Stops, Ints]]


def repaired_lives(history: History, origin: Ints) -> Lives:
    """The lives of units that go on ageing through their failures, from each spell's `origin`."""
    spells = Intervals(np.arange(len(origin)), history.lo, history.hi)
    return Lives(spells, origin, [(stops, origin[stops.times.owner]) for stops in stops_of(history)])


def renewed_lives(history: History, origin: Ints, outages: Intervals) -> Lives:
    """The lives of units whose age starts again at the end of each outage, or else at their spell's `origin`.

    Args:
        outages: Those that renew, owned by devices and in order, with any from before the window.
    """
    failures = failure_moments(history)
    at_work = _between(merge(not_at_work(history) + failures)[0], history.lo, history.hi)

    def origins(spell: Ints, time: Ints) -> Ints:
        last = last_begun(outages, history.spells.device[spell], time)
        renewal, stated = np.append(outages.end, UNKNOWN)[last], origin[spell]
        return np.where((last >= 0) & ((stated == UNKNOWN) | (renewal > stated)), renewal, stated)

    failed = Stops(failures, np.ones(len(failures), bool)), origins(failures.owner, failures.start - 1)
    return Lives(at_work, origins(at_work.owner, at_work.start), [failed])


def _time_by_age(times: Intervals, origin: Ints, groups: int, years: Ints) -> Ints:
    """Divide intervals, which are owned by groups, among the years and the bins of age."""
    lived = np.flatnonzero(np.maximum(times.start, origin) < times.end)
    times, origin, rows = times[lived], origin[lived], groups * (len(years) + 1)
    pieces, year, source = cut_at(Intervals(times.owner, np.maximum(times.start, origin), times.end), years)
    row, origin = pieces.owner * (len(years) + 1) + year, origin[source]
    ages = PeriodSplit(Intervals(row, pieces.start - origin, pieces.end - origin), _EDGES)
    return ages.time(*ages.cells(np.arange(rows)), rows * BINS)


def _stops_by_age(stops: Stops, origin: Ints, group: Ints, groups: int, years: Ints) -> tuple[Ints, Ints]:
    """The failures and the time of some stops in each cell. Most lie within one cell, and only the others are cut."""
    times, size = stops.times, groups * (len(years) + 1) * BINS
    # A failure at the very edge of a bin ends a life that was lived in the younger one.
    cell = age_bin(times.start - origin)
    aged = times.start >= origin
    whole = aged & (times.end - origin <= _EDGES[1:][cell])
    cell += (group * (len(years) + 1) * BINS)[times.owner]
    if len(years):
        year = np.searchsorted(years, times.start, "right")
        whole &= times.end <= np.append(years, OPEN)[year]
        cell += year * BINS
    lengths, rest = times.end - times.start, np.flatnonzero(~whole)
    lengths[rest] = 0
    time = add_up(cell, lengths, size) + _time_by_age(times[rest].owned_by(group), origin[rest], groups, years)
    return add_up(cell, stops.failed & aged, size), time


def by_age(lives: Lives, group: Ints, groups: int, years: Ints) -> tuple[Ints, Ints]:
    """Add up the failures and the uptime of each group, calendar year and bin of age.

    Args:
        group: Each spell's group, or -1 to leave it out.
        years: The moments within the window at which a new year starts.
    """
    # Those that are left out gather in a group of their own.
    group, shape = group + 1, (groups + 1, len(years) + 1, BINS)
    uptime = _time_by_age(lives.at_work.owned_by(group), lives.at_work_origin, groups + 1, years)
    failures = np.zeros_like(uptime)
    for stops, origin in lives.stops:
        failed, idle = _stops_by_age(stops, origin, group, groups + 1, years)
        failures += failed
        uptime -= idle
    return failures.reshape(shape)[1:], uptime.reshape(shape)[1:]


def age_bin(age: Ints) -> Ints:
    """The bin of age in which a life of each length ends."""
    # A rough logarithm finds the bin or the one before it, in a fraction of the time that a search takes.
    rough = np.log2(np.maximum(age.astype(np.float32) / MS_PER_DAY, 1))
    bins = np.minimum(8 * rough + 0.5, BINS - 1).astype(np.int64)
    bins += age > _EDGES[1:][bins]
    return bins
