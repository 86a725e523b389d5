"""Interval arithmetic against enumeration: every (owner, moment) that a set covers is listed."""

import random
from collections import Counter

import numpy as np
import pytest

from fleetrel.worker.numerics import intervals as iv
from fleetrel.worker.numerics.intervals import OPEN, Intervals

OWNERS, FIRST, LAST = 4, -10, 40


@pytest.fixture(params=[1, 1 << 54], ids=["packed", "ranked"])
def unit(request):
    """The length of a moment. The longer one leaves no room for the owner beside the time."""
    return request.param


def samples(unit):
    """Pairs of random sets, with empty, touching, nested and open intervals, and owners that have none."""
    rng = random.Random(unit)

    def row():
        start = rng.randrange(FIRST, 25)
        end = OPEN if rng.random() < 0.05 else (start + rng.choice([0, 1, 1, 2, 3, 9])) * unit
        return rng.choice([0, 1, 3]), start * unit, end

    for _ in range(150):
        yield rng, *(Intervals.from_rows(row() for _ in range(rng.choice([0, 1, 5, 20]))) for _ in range(2))


def moments(intervals, unit):
    return Counter((o, t) for o, start, end in intervals.rows() for t in range(start // unit, min(end // unit, LAST)))


def runs(covered, unit):
    """The one way to write a set of moments as intervals that are apart and in order."""
    rows = []
    for owner, t in sorted(covered):
        start = rows.pop()[1] if (owner, t - 1) in covered else t * unit
        rows.append((owner, start, OPEN if t == LAST - 1 else (t + 1) * unit))
    return rows


def wide(intervals, unit):
    """The same intervals, with owners numbered so high that the long unit cannot be packed."""
    return intervals.owned_by(np.arange(OWNERS) * (1 if unit == 1 else 1000))


def test_union_intersection_and_difference(unit):
    for _, a, b in samples(unit):
        a, b = wide(a, unit), wide(b, unit)
        in_a, in_b = set(moments(a, unit)), set(moments(b, unit))
        assert iv.union(a, b).rows() == runs(in_a | in_b, unit)
        assert iv.intersection(a, b).rows() == runs(in_a & in_b, unit)
        assert iv.difference(a, b).rows() == runs(in_a - in_b, unit)


def test_depth_of_overlap(unit):
    for rng, a, _ in samples(unit):
        a, depth = wide(a, unit), np.array(rng.choices([1, 2, 3], k=3)).take(np.arange(4000), mode="wrap")
        counts = moments(a, unit).items()
        assert iv.covered(a, 2).rows() == runs({at for at, n in counts if n >= 2}, unit)
        assert iv.covered(a, depth).rows() == runs({at for at, n in counts if n >= depth[at[0]]}, unit)


def test_merging_keeps_empty_intervals_and_bridges_gaps(unit):
    for rng, a, _ in samples(unit):
        a, gap, want, counts = wide(a, unit), rng.choice([0, 1, 2]) * unit, [], []
        for owner, start, end in sorted(a.rows()):
            if want and want[-1][0] == owner and start <= want[-1][2] + gap:
                want[-1], counts[-1] = (owner, want[-1][1], max(want[-1][2], end)), counts[-1] + 1
            else:
                want.append((owner, start, end))
                counts.append(1)
        merged, held = iv.merge(a, gap)
        assert (merged.rows(), held.tolist()) == (want, counts)


def test_clipping_complement_and_measure():
    for rng, a, _ in samples(1):
        lo, hi = (np.array(rng.choices(range(FIRST, 30), k=OWNERS)) for _ in range(2))
        window, in_a = {(o, t) for o in range(OWNERS) for t in range(lo[o], hi[o])}, set(moments(a, 1))
        assert iv.clip(a, lo, hi).rows() == runs(in_a & window, 1)
        assert iv.clip(a, 0, 9).rows() == runs({(o, t) for o, t in in_a if 0 <= t < 9}, 1)
        assert iv.complement(a, OWNERS, lo, hi).rows() == runs(window - in_a, 1)
        closed = a[a.end != OPEN]
        assert iv.measure(closed, OWNERS).tolist() == [
            sum(o == i for o, _ in moments(closed, 1)) for i in range(OWNERS)
        ]
        edges = sorted(rng.sample(range(FIRST, 30), rng.choice([2, 5])))
        want = [
            [sum((o, t) in in_a for t in range(edges[p], edges[p + 1])) for p in range(len(edges) - 1)]
            for o in range(OWNERS)
        ]
        split = iv.PeriodSplit(iv.clip(a, edges[0], edges[-1]), np.array(edges))
        time = split.time(*split.cells(np.arange(OWNERS)), OWNERS * split.periods)
        assert time.reshape(OWNERS, -1).tolist() == want


def test_the_last_interval_begun(unit):
    for _, a, b in samples(unit):
        a, b = iv.union(wide(a, unit)), wide(b, unit)
        want = [
            max((i for i, (o, start, _) in enumerate(a.rows()) if o == owner and start <= time), default=-1)
            for owner, time, _ in b.rows()
        ]
        assert iv.last_begun(a, b.owner, b.start).tolist() == want


def test_weighted_time_before_among_and_after_the_intervals():
    for rng, a, _ in samples(1):
        a = a[a.end != OPEN]
        lo = np.array(rng.choices(range(-30, 50), k=5))
        found = iv.WeightedTime(a.start, a.end, a.owner).within(lo, lo + 20)
        weights = moments(a, 1).items()
        assert found.tolist() == [sum(o * n for (o, t), n in weights if at <= t < at + 20) for at in lo]


def test_an_open_interval_is_not_measured():
    with pytest.raises(ValueError, match="clip it first"):
        iv.measure(Intervals.from_rows([(0, 5, OPEN)]), 1)


def test_the_arguments_are_left_as_they_were():
    for _, a, b in samples(1):
        before = a.rows(), b.rows()
        iv.merge(a), iv.union(a), iv.covered(a, 1), iv.difference(a, b)
        assert (a.rows(), b.rows()) == before
