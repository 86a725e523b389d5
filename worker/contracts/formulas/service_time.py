"""Measuring many devices' intervals by one calendar that they all share.

The calendar is never repeated for a device. Each moment is turned into the service time that has passed by then, and
the service time within an interval is the difference between its two ends. Times are integer milliseconds.
"""

from functools import cached_property

import numpy as np

from ...numerics.arrays import Ints
from ...numerics.intervals import Intervals, PeriodSplit, WeightedTime, union
from ...numerics.ragged import add_up, ranges

# So many moments are looked up at a time, so that a batch needs no more memory for it.
_BLOCK = 1 << 14


class ServiceTime:
    """A clock that runs only within some intervals, which must not overlap.

    Example:
        >>> office = ServiceTime(Intervals.from_rows([(0, 8, 18), (0, 32, 42)]))
        >>> outages = Intervals.from_rows([(0, 17, 33), (1, 0, 48)])
        >>> office.within(outages)
        array([ 2, 20])
        >>> office.by_period(outages, 2, np.array([0, 24, 48]))
        array([[ 1,  1],
               [10, 10]])
    """

    def __init__(self, running: Intervals) -> None:
        self.running = running
        self._time = WeightedTime(running.start, running.end, np.ones(len(running), np.int64))
        # The clock starts and stops only at multiples of some step from its first start, an hour or a minute as a rule.
        bounds = np.concatenate([running.start, running.end]) if len(running) else np.array([0, 1])
        self._first, self._last = int(bounds.min()), int(bounds.max())
        self._step = int(np.gcd.reduce(bounds - self._first))

    @cached_property
    def _passed(self) -> Ints:
        """The service time that has passed by each step."""
        steps = np.arange(self._first, self._last + 2 * self._step, self._step)
        return self._time.within(steps[:1], steps)

    def _until(self, times: Ints) -> Ints:
        """Return the service time that has passed by each moment."""
        if (self._last - self._first) // self._step >= len(times):
            return self._time.within(np.array([self._first]), times)
        # With more moments than steps, a table of the steps is several times quicker than a search for each moment.
        passed, until = self._passed, times.clip(self._first, self._last).astype(np.int64, copy=False)
        for first in range(0, len(until), _BLOCK):
            block = until[first : first + _BLOCK]
            block -= self._first
            step = block // self._step
            np.minimum(passed[step] + (block - step * self._step), passed[1:][step], out=block)
        return until

    def within(self, intervals: Intervals) -> Ints:
        """Return the service time within each interval."""
        time = self._until(intervals.end)
        time -= self._until(intervals.start)
        return time

    def stretches(self, intervals: Intervals, edges: Ints) -> tuple[Intervals, Ints, Ints]:
        """Cut intervals where they pass from one period into the next, and keep the pieces that hold service time.

        Args:
            edges: The periods' bounds. The intervals must lie between the outer ones.

        Returns:
            The pieces, in no set order, with each one's period and service time.

        Example:
            >>> office = ServiceTime(Intervals.from_rows([(0, 8, 10), (0, 20, 23)]))
            >>> pieces, period, time = office.stretches(Intervals.from_rows([(7, 5, 25)]), np.array([0, 10, 20, 30]))
            >>> pieces.rows(), period, time
            ([(7, 5, 10), (7, 20, 25)], array([0, 2]), array([2, 3]))
        """
        time = self.within(intervals)
        held = np.flatnonzero(time)
        intervals, time = intervals[held], time[held]
        period = edges[1:-1].searchsorted(intervals.start, "right")
        # Few intervals go on into later periods. Their pieces take their place.
        long = np.flatnonzero(intervals.end > edges[1:][period])
        time[long], counts = 0, edges.searchsorted(intervals.end[long]) - period[long]
        each, whole = ranges(period[long], counts), intervals[long.repeat(counts)]
        pieces = Intervals(whole.owner, np.maximum(whole.start, edges[each]), np.minimum(whole.end, edges[each + 1]))
        time = np.append(time, self.within(pieces))
        return (intervals + pieces)[time > 0], np.append(period, each)[time > 0], time[time > 0]

    def by_period(self, intervals: Intervals, owners: int, edges: Ints) -> Ints:
        """Add up service time, with a row for each owner and a column for each period. Overlaps count twice.

        Args:
            edges: The periods' bounds. The intervals must lie between the outer ones.
        """
        start, end, edges = map(self._until, (intervals.start, intervals.end, edges))
        split = PeriodSplit(Intervals(intervals.owner, start, end).nonempty(), edges)
        return split.time(*split.cells(np.arange(owners)), owners * split.periods).reshape(owners, split.periods)


def _periods_touched(intervals: Intervals, edges: Ints) -> Intervals:
    """Turn intervals that hold some time into the ranges of period numbers that they touch."""
    inner = edges[1:-1]
    return Intervals(
        intervals.owner, inner.searchsorted(intervals.start, "right"), inner.searchsorted(intervals.end) + 1
    )


def members_by_period(exposure: Intervals, service: Ints, services: int, edges: Ints) -> Ints:
    """Count the members that each service has in each period, however many spells a member has there.

    Args:
        exposure: The time in service, owned by members.
        service: Each member's service.
    """
    present = union(_periods_touched(exposure.nonempty(), edges))
    row, size = service[present.owner] * len(edges), services * len(edges)
    steps = add_up(row + present.start, 1, size) - add_up(row + present.end, 1, size)
    return steps.reshape(services, len(edges)).cumsum(axis=1)[:, :-1]
