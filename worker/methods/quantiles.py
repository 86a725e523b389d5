"""Exact quantiles of many groups at once, also when their values do not fit in memory together."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .arrays import Floats, Ints

_HIGHEST = np.iinfo(np.int64).max


def value_bits(groups: int, longest: int) -> int:
    """By how much a group's number is shifted, so that it and a value make one sortable integer."""
    bits = longest.bit_length()
    if groups.bit_length() + bits > 62:
        raise OverflowError("too many groups in one task for outages of this length")
    return bits


def sort_within(group: Ints, values: Ints) -> Ints:
    """Values that are not negative, in order of group and then of size."""
    bits = value_bits(int(group.max(initial=0)), int(values.max(initial=0)))
    packed = group << bits
    packed += values
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def quantiles(counts: Ints, shares: list[float], select: Callable[[Ints], Ints]) -> list[Floats]:
    """Quantiles of each group, by linear interpolation; NaN for an empty group.

    Args:
        counts: The number of values in each group.
        shares: Which quantiles, such as 0.5.
        select: Gives the values at some positions of the list that `sort_within` would make.
    """
    filled = counts > 0
    first, last = (counts.cumsum() - counts)[filled], counts[filled] - 1
    exact = np.multiply.outer(shares, last)
    below = exact.astype(np.int64)
    low, high = select(np.stack([first + below, first + np.minimum(below + 1, last)]).ravel()).reshape(2, *exact.shape)
    result = np.full((len(shares), len(counts)), np.nan)
    result[:, filled] = low + (high - low) * (exact - below)
    return list(result)


def order_statistics(runs: Callable[[], Iterator[Ints]], run_count: int, total: int, ranks: Ints) -> Ints:
    """The values at `ranks` among several sorted runs together, holding one run at a time.

    A first pass keeps every step-th value. The j-th smallest of those samples has at least (j + 1)·step values at or
    below it, and fewer than (j + runs)·step below it, which brackets each rank between two samples. A second pass
    keeps only what lies strictly inside a bracket, so equal values cost nothing.

    Args:
        runs: Yields the runs, whose values are not negative. It is called twice.
        total: Their combined length.
    """
    wanted, back = np.unique(ranks, return_inverse=True)
    if not len(wanted):
        return ranks
    # This step makes the samples and the brackets about equally large.
    step = max(1, math.isqrt(total // (len(wanted) * run_count)))
    samples = np.concatenate([run[step - 1 :: step].copy() for run in runs()])
    samples.sort()
    if step == 1:
        return samples[ranks]
    samples = np.concatenate([[-1], samples, [_HIGHEST]])
    lower = samples[np.clip(wanted // step - run_count + 1, 0, len(samples) - 2)]
    upper = samples[np.minimum(wanted // step + 1, len(samples) - 1)]

    at_most_lower, inside = np.zeros(len(wanted), np.int64), [np.array([_HIGHEST])]
    for run in runs():
        start, end = np.searchsorted(run, lower, "right"), np.searchsorted(run, upper, "left")
        at_most_lower += start
        start[1:] = np.maximum(start[1:], end[:-1])  # Brackets may overlap, and a value is kept once.
        length = np.maximum(end - start, 0)
        inside.append(run[np.repeat(start - (length.cumsum() - length), length) + np.arange(length.sum())])
    kept = np.sort(np.concatenate(inside))
    beyond = wanted - at_most_lower
    found = kept[np.clip(np.searchsorted(kept, lower, "right") + beyond, 0, len(kept) - 1)]
    return np.where(beyond < 0, lower, np.minimum(found, upper))[back]
