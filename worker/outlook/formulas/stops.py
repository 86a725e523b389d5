"""When each spell of a batch was not at work, and when it failed. Times are integer milliseconds."""

from typing import NamedTuple

import numpy as np

from ...history.formulas.tally import History
from ...numerics.arrays import Bools
from ...numerics.intervals import Intervals


class Stops(NamedTuple):
    """Time that is no uptime, owned by spells and cut to their exposure, and whether a failure begins each interval."""

    times: Intervals
    failed: Bools


def not_at_work(history: History) -> Intervals:
    """The time in which each spell is down, in planned work or unobserved, in order of spell and time."""
    return next(time for time in (history.not_up, history.stopped, history.downtime[0]) if time is not None)


def failure_moments(history: History, *, when_logged: bool = False) -> Intervals:
    """Each failure's spell and time, in order. One that ends a spell is put at that end, unless `when_logged`."""
    outages, failure = history.full.outages, history.full.failure
    spell, time = outages.device[failure], outages.start[failure]
    return Intervals.at(spell, time if when_logged else np.minimum(time, history.hi[spell]))


def stops_of(history: History, *, when_logged: bool = False) -> list[Stops]:
    """All the `failure_moments` and all the time not at work, as lists that are each in order of spell and time.

    In most logs the outages are all that time, and then one list tells both in half the steps.
    """
    if history.down is None and history.stopped is None and history.not_up is None:
        return [Stops(history.downtime[0], history.full.failure)]
    idle, failures = not_at_work(history), failure_moments(history, when_logged=when_logged)
    return [Stops(idle, np.zeros(len(idle), bool)), Stops(failures, np.ones(len(failures), bool))]
