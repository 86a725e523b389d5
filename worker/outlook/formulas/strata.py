"""Each spell's uptime and failures, cut into calendar years and classes of age. Times are integer milliseconds."""

from typing import NamedTuple

import numpy as np

from ...history.formulas.tally import History
from ...numerics.arrays import Ints
from ...numerics.intervals import Axis, Intervals
from ...numerics.ragged import bounds_of
from .lives import MS_PER_DAY, UNKNOWN, cut_at
from .stops import Stops, stops_of

# Finer classes would leave few devices of a site in the same one; coarser ones would let age pass for quality.
_CLASS_YEARS = [1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, *range(3, 20), *range(20, 101, 5)]
_CLASS_EDGES = np.rint(np.array([0, *_CLASS_YEARS]) * 365 * MS_PER_DAY).astype(np.int64)
AGE_CLASSES = len(_CLASS_EDGES) + 1


class Cells(NamedTuple):
    """Pieces of spells, in order of spell and time. The `age_class` of an unknown age is 0."""

    spell: Ints
    year: Ints
    age_class: Ints
    failures: Ints
    uptime: Ints


def _within(stops: Stops, pieces: Intervals, hi: Ints) -> tuple[Ints, Ints]:
    """The failures and the stopped time in each piece, from running totals. A spell's last has those at its `hi`."""
    times = stops.times
    if not len(times):
        return np.zeros(len(pieces), np.int64), np.zeros(len(pieces), np.int64)
    axis = Axis(Intervals.at(times.owner, times.start), pieces)
    begun, (starts, ends) = axis.start_positions(times), axis.positions(pieces)
    bounds = begun.searchsorted([starts, ends + (pieces.end == hi[pieces.owner])])
    failures, time = (np.diff(bounds_of(own)[bounds], axis=0)[0] for own in (stops.failed, times.end - times.start))
    # The last stop before each bound may go on beyond it.
    last = times[bounds - 1]
    beyond = np.maximum(last.end - [pieces.start, pieces.end], 0) * ((bounds > 0) & (last.owner == pieces.owner))
    return failures, time + beyond[0] - beyond[1]


def cells_of(history: History, origin: Ints, years: Ints) -> Cells:
    """Cut each spell where a new one of `years` starts, and where its age, counted from its `origin`, changes class."""
    spells = Intervals(np.arange(len(origin)), history.lo, history.hi).nonempty()
    pieces, year, _ = cut_at(spells, years)
    own = origin[pieces.owner]
    ages, age_class, source = cut_at(Intervals(pieces.owner, pieces.start - own, pieces.end - own), _CLASS_EDGES)
    pieces = Intervals(ages.owner, ages.start + own[source], ages.end + own[source])
    assert not age_class[own[source] == UNKNOWN].any(), "an unknown age is less than 0"

    failures, idle = np.sum([_within(stops, pieces, history.hi) for stops in stops_of(history)], axis=0)
    return Cells(pieces.owner, year[source], age_class, failures, pieces.end - pieces.start - idle)
