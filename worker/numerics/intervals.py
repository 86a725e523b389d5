"""Interval arithmetic for many owners at once: union, intersection, difference, clipping and measure.

An owner is a device, a complex or anything else that is numbered from 0. An interval is [start, end) in whole units of
time, milliseconds as a rule, so every result is exact. The functions take intervals in any order, overlapping or not,
and return them apart from each other, in order of owner and then of time.

Example:
    Device 0 is down from 10 to 30, of which 20 to 25 is excused. Device 1 has been down since 90.

    >>> down = Intervals.from_rows([(0, 10, 30), (1, 90, OPEN)])
    >>> counted = clip(difference(down, Intervals.from_rows([(0, 20, 25)])), 0, 100)
    >>> counted.rows()
    [(0, 10, 20), (0, 25, 30), (1, 90, 100)]
    >>> measure(counted, owners=2)
    array([15, 10])
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Ints
from .ragged import add_up

# The end of an interval that has none yet: later than any time, and still safe to subtract from.
OPEN = 1 << 60


@dataclass(frozen=True)
class Intervals:
    """Intervals [start, end), each with the number of its owner. `a + b` lists both, and `a[mask]` selects."""

    owner: Ints
    start: Ints
    end: Ints

    @staticmethod
    def from_rows(rows: Iterable[tuple[int, int, int]]) -> "Intervals":
        """Build them from (owner, start, end) tuples."""
        return Intervals(*np.array(list(rows), np.int64).reshape(-1, 3).T)

    @staticmethod
    def at(owner: Ints, time: Ints) -> "Intervals":
        """Build intervals of no length, which stand for moments."""
        return Intervals(owner, time, time)

    def rows(self) -> list[tuple[int, int, int]]:
        """List them as (owner, start, end) tuples."""
        return list(zip(self.owner.tolist(), self.start.tolist(), self.end.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, at: Bools | Ints) -> "Intervals":
        return Intervals(self.owner[at], self.start[at], self.end[at])

    def __add__(self, other: "Intervals") -> "Intervals":
        pairs = (self.owner, other.owner), (self.start, other.start), (self.end, other.end)
        return Intervals(*map(np.concatenate, pairs))

    def owned_by(self, new_owner: Ints) -> "Intervals":
        """Replace each owner i by `new_owner[i]`, as when devices' outages become those of their site."""
        return Intervals(new_owner[self.owner], self.start, self.end)

    def nonempty(self) -> "Intervals":
        """Drop the intervals that hold no time."""
        keep = self.start < self.end
        return self if keep.all() else self[keep]


class Axis:
    """Every owner's time laid end to end on one integer axis, so that one sort or search serves all owners.

    A position has the owner in its high bits and the time in its low bits. Where times lie too far apart for that, the
    low bits hold their rank instead. The axis has room for the starts and ends of `sets`, and for `gap` after each.
    """

    def __init__(self, *sets: Intervals, gap: int = 0) -> None:
        filled = [each for each in sets if len(each)]
        self._first = first = min((int(each.start.min()) for each in filled), default=0)
        latest = [each.start.max() for each in filled]
        latest += [each.end.max(where=each.end != OPEN, initial=first) for each in filled if each.end is not each.start]
        self._open = int(max(latest, default=0)) + 1  # The time that stands for `OPEN`.
        self._gap, self._bits = gap, (self._open - first + gap + 1).bit_length()
        self._ranked: Ints | None = None
        owner_bits = max((int(each.owner.max()) for each in filled), default=0).bit_length()
        if owner_bits + self._bits > 62:
            self._ranked = np.unique(np.concatenate([times for each in filled for times in (each.start, each.end)]))
            self._bits = len(self._ranked).bit_length()
            if owner_bits + self._bits > 62:
                raise OverflowError("the owners of intervals must be numbered from 0, without large gaps")

    def start_positions(self, intervals: Intervals) -> Ints:
        """Return the positions of the starts alone."""
        positions = intervals.owner.astype(np.int64)
        positions <<= self._bits
        if self._ranked is not None:
            return positions + self._ranked.searchsorted(intervals.start)
        positions -= self._first
        positions += intervals.start
        return positions

    def positions(self, intervals: Intervals) -> tuple[Ints, Ints]:
        """Return the positions of the starts and of the ends, as new arrays."""
        # Here and below, a new array costs several times as much as a step in place.
        starts = intervals.owner.astype(np.int64)
        starts <<= self._bits
        if self._ranked is not None:
            return starts + self._ranked.searchsorted(intervals.start), starts + self._ranked.searchsorted(
                intervals.end
            )
        starts -= self._first
        ends = np.minimum(intervals.end, self._open, dtype=np.int64)
        ends += starts
        starts += intervals.start
        return starts, ends

    def reach(self, ends: Ints) -> Ints:
        """Return the last position that lies within the gap after each end."""
        if self._ranked is None:
            return ends + self._gap if self._gap else ends
        rank = ends & ((1 << self._bits) - 1)
        return ends - rank + self._ranked.searchsorted(self._ranked[rank] + self._gap, "right") - 1

    def intervals(self, starts: Ints, ends: Ints) -> Intervals:
        """Turn positions back into intervals. The arrays are overwritten."""
        owner = starts >> self._bits
        starts &= (1 << self._bits) - 1
        ends &= (1 << self._bits) - 1
        if self._ranked is not None:
            return Intervals(owner, self._ranked[starts], self._ranked[ends])
        starts += self._first
        ends += self._first
        ends[ends == self._open] = OPEN
        return Intervals(owner, starts, ends)


def _join(axis: Axis, starts: Ints, ends: Ints) -> tuple[Intervals, Ints]:
    """Join intervals whose starts and ends were sorted independently, and count those that went into each.

    Just before the i-th start, i intervals have begun. None of them is still running exactly when the i-th smallest
    end, too, lies before it, and there a new interval begins.
    """
    begins = np.ones(len(starts) + 1, bool)
    np.greater(starts[1:], axis.reach(ends[:-1]), out=begins[1:-1])
    bounds = np.flatnonzero(begins)
    return axis.intervals(starts[bounds[:-1]], ends[begins[1:]]), np.diff(bounds)


def merge(intervals: Intervals, gap: int = 0) -> tuple[Intervals, Ints]:
    """Merge each owner's intervals that overlap, touch or lie within `gap` of each other.

    Unlike `union`, it keeps an interval of no length, as a failure that was restored at once needs. None may end
    before it starts.

    Returns:
        The merged intervals, and how many went into each.
    """
    axis = Axis(intervals, gap=gap)
    starts, ends = axis.positions(intervals)
    starts.sort()
    ends.sort()
    return _join(axis, starts, ends)


def union(first: Intervals, *others: Intervals, gap: int = 0) -> Intervals:
    """Return the time that any of an owner's intervals covers, with holes of at most `gap` filled."""
    return merge(sum(others, first).nonempty(), gap)[0]


def covered(intervals: Intervals, depth: Ints | int) -> Intervals:
    """Return the time in which at least `depth` of an owner's intervals overlap.

    With starts and ends sorted independently, that is any time from the (i + depth − 1)-th start to the i-th end.

    Args:
        depth: At least 1: one number for all owners, or one for each.
    """
    intervals = intervals.nonempty()
    axis = Axis(intervals)
    starts, ends = axis.positions(intervals)
    starts.sort()
    ends.sort()
    if isinstance(depth, np.ndarray):
        depth = np.repeat(depth, np.bincount(intervals.owner, minlength=len(depth)))
    starts = np.append(starts, np.iinfo(np.int64).max).take(np.arange(len(starts)) + depth - 1, mode="clip")
    deep = starts < ends
    return _join(axis, starts[deep], ends[deep])[0]


def intersection(first: Intervals, second: Intervals) -> Intervals:
    """Return the time that each owner has in both sets."""
    return covered(union(first) + union(second), 2)


def difference(kept: Intervals, removed: Intervals) -> Intervals:
    """Return the time that each owner has in `kept` and not in `removed`."""
    kept, removed = union(kept), union(removed)
    axis = Axis(kept, removed)
    (kept_starts, kept_ends), (removed_starts, removed_ends) = axis.positions(kept), axis.positions(removed)
    # What is left can start where a removed interval ends, and end where one starts.
    starts = np.sort(np.concatenate([kept_starts, removed_ends]))
    ends = np.sort(np.concatenate([kept_ends, removed_starts]))
    left = starts < ends
    return axis.intervals(starts[left], ends[left])


def clip(intervals: Intervals, lo: Ints | int, hi: Ints | int) -> Intervals:
    """Return the time that lies in [lo, hi). Each bound is one number for all owners, or one for each."""
    lo, hi = (bound[intervals.owner] if isinstance(bound, np.ndarray) else bound for bound in (lo, hi))
    return union(Intervals(intervals.owner, np.maximum(intervals.start, lo), np.minimum(intervals.end, hi)))


def complement(intervals: Intervals, owners: int, lo: Ints | int, hi: Ints | int) -> Intervals:
    """Return the rest of [lo, hi) for each of `owners` owners. The bounds are as for `clip`."""
    return difference(Intervals(np.arange(owners), np.full(owners, lo), np.full(owners, hi)), intervals)


def measure(intervals: Intervals, owners: int) -> Ints:
    """Return how much time each of `owners` owners has. Time that several intervals cover counts once."""
    apart = union(intervals)
    if (apart.end == OPEN).any():
        raise ValueError("an interval with no end has no length; clip it first")
    return add_up(apart.owner, apart.end - apart.start, owners)


def last_begun(intervals: Intervals, owner: Ints, time: Ints) -> Ints:
    """Find, for each owner and time, the last of its intervals that starts at or before that time.

    Args:
        intervals: In order of owner and time, as the other functions return them.

    Returns:
        Indices into `intervals`, and −1 where there is none.
    """
    starts, moments = Intervals.at(intervals.owner, intervals.start), Intervals.at(owner, time)
    if not len(intervals):
        return np.full(len(moments), -1)
    axis = Axis(starts, moments)
    found = np.searchsorted(axis.start_positions(starts), axis.start_positions(moments), "right") - 1
    return np.where(intervals.owner[found] == owner, found, -1)


class PeriodSplit:
    """Intervals divided among consecutive periods, to be added up for any grouping of their owners.

    A cell is one group's period, numbered group × periods + period. The intervals must lie between the outer `edges`,
    and overlapping ones each count.

    Attributes:
        long: The indices of the intervals that outlast the period in which they start.
    """

    def __init__(self, intervals: Intervals, edges: Ints) -> None:
        start, end = intervals.start, intervals.end
        self._owner, self._edges, self.periods = intervals.owner, edges, len(edges) - 1
        self._first = np.searchsorted(edges[1:-1], start, "right")
        self._head = np.minimum(end, edges[self._first + 1]) - start
        self.long = np.flatnonzero(self._head < end - start)
        self._last = np.searchsorted(edges[1:-1], end[self.long], "left")
        self._tail = end[self.long] - edges[self._last]

    def cells(self, group: Ints) -> tuple[Ints, Ints]:
        """Return the cell in which each interval starts and the one in which it ends, given each owner's `group`."""
        first = group[self._owner] * self.periods + self._first
        last = first.copy()
        last[self.long] += self._last - self._first[self.long]
        return first, last

    def running(self, since: Ints, until: Ints, size: int) -> Ints:
        """Count, for each of `size` cells, the ranges of cells [since, until) that hold it."""
        steps = add_up(since, 1, size)
        np.subtract.at(steps, until, 1)
        return steps.cumsum(out=steps)

    def time(self, first: Ints, last: Ints, size: int) -> Ints:
        """Return the time that lies in each of `size` cells, given the intervals' `cells`."""
        time = self.running(first[self.long] + 1, last[self.long], size)
        time.reshape(-1, self.periods)[:] *= np.diff(self._edges)
        np.add.at(time, first, self._head)
        np.add.at(time, last[self.long], self._tail)
        return time


class WeightedTime:
    """One set of intervals with whole weights, to be measured within many spans. Overlapping weights add up.

    With weights of 1 it suits a calendar that all owners share, which then need not be repeated for each.

    Example:
        >>> office_hours = WeightedTime(np.array([8, 32]), np.array([18, 42]), np.array([1, 1]))
        >>> office_hours.within(np.array([17, 0]), np.array([33, 48]))
        array([ 2, 20])
    """

    def __init__(self, start: Ints, end: Ints, weight: Ints) -> None:
        knots = np.concatenate([[start.min(initial=0) - 1], start, end])
        order = np.argsort(knots, kind="stable")
        self._knots = knots[order]
        self._slope = np.cumsum(np.concatenate([[0], weight, -weight])[order])
        self._total = np.concatenate([[0], np.cumsum(self._slope[:-1] * np.diff(self._knots))])

    def _until(self, time: Ints) -> Ints:
        knot = np.searchsorted(self._knots[1:], time, side="right")
        return self._total[knot] + self._slope[knot] * (time - self._knots[knot])

    def within(self, start: Ints, end: Ints) -> Ints:
        """Return the sum of weight × time within each [start, end)."""
        return self._until(end) - self._until(start)
