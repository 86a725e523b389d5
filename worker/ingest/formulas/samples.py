"""Samples that only repeat the state before them, and the times at which they cannot be left out.

A *run* is a sample that stands for itself and for the repeats that follow it on its *track*, which is one alarm of one
device. It lasts from its own time to that of its last repeat. A lone sample is a run with no repeats.
"""

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Bools, Ints
from ...numerics.intervals import Intervals, union

Hashes = NDArray[np.uint64]


def by_track_and_time(track: Hashes, start: Ints) -> tuple[Ints, Bools]:
    """The order that puts each track's samples together and by time, and which samples then follow one of their track.

    Only a hash's upper bits count, so that it fits one integer with the sample's place. Two tracks that share them
    are mixed, which merely leaves fewer repeats to be found.
    """
    bits = max(len(track) - 1, 1).bit_length()
    keys = track >> np.uint64(bits) << np.uint64(bits)
    keys |= np.arange(len(track), dtype=np.uint64)
    keys.sort()
    order = (keys & np.uint64((1 << bits) - 1)).view(np.int64)
    keys >>= np.uint64(bits)
    follows = np.concatenate([[False], keys[1:] == keys[:-1]])[: len(keys)]
    if (start[1:] >= start[:-1]).all() or not (follows[1:] & (np.diff(start[order]) < 0)).any():
        return order, follows
    by_time = np.argsort(start)
    order, follows = by_track_and_time(track[by_time], start[by_time])
    return by_time[order], follows


def continues(follows: Bools, content: Hashes, start: Ints, until: Ints, max_gap: int | None, whole: Ints) -> Bools:
    """Which runs, in order of track and time, only go on with the run before them.

    One that shares a moment with a neighbour never does, nor is it continued, since the rules for ties need both.

    Args:
        follows: Whether a run is of the same track as the one before.
        content: A hash of all that a repeat must have in common with its run.
        start: The time of each run's first sample, in ms. `until` is that of its last.
        max_gap: For how many ms a sample holds; None if it holds until the next.
        whole: The starts and ends, in turn and in order, of the spans in which every sample stays. No run crosses one.
    """
    gap = start[1:] - until[:-1]
    goes_on = follows[1:] & (content[1:] == content[:-1])
    if max_gap is not None:
        goes_on &= gap <= max_gap
    if (tied := follows[1:] & (gap <= 0)).any():
        alone = ~(np.concatenate([[False], tied]) | np.concatenate([tied, [False]]))
        goes_on &= alone[1:] & alone[:-1]
    if len(whole):
        zone = whole.searchsorted(start, "right")
        goes_on &= (zone[1:] == zone[:-1]) & (zone[1:] % 2 == 0)
    return np.concatenate([[False], goes_on])[: len(start)]


def contested(runs: Intervals, has_repeats: Bools, step: int) -> list[tuple[int, int]]:
    """The spans in which a run with repeats meets another run of its track, widened to whole steps.

    Args:
        runs: Each run's track as its owner, with the times of its first and its last sample.
    """
    order = np.lexsort((runs.start, runs.owner))
    runs, has_repeats = runs[order], has_repeats[order]
    # Ranks rise from each track to the next, so that one running maximum serves all tracks.
    times, rank = np.unique(np.concatenate([runs.start, runs.end]), return_inverse=True)
    base = np.concatenate([[0], runs.owner[1:] != runs.owner[:-1]])[: len(runs)].cumsum() * len(times)
    start, end = rank[: len(runs)] + base, rank[len(runs) :] + base
    any_before, repeats_before = (np.maximum.accumulate(own)[:-1] for own in (end, np.where(has_repeats, end, -1)))
    reach = np.minimum(np.where(has_repeats[1:], any_before, repeats_before), end[1:])
    met = np.flatnonzero(reach >= start[1:])
    first, last = runs.start[1:][met], times[reach[met] - base[1:][met]]
    spans = union(Intervals(np.zeros(len(met), np.int64), first // step * step, (last // step + 1) * step))
    return [(start, end) for _, start, end in spans.rows()]
