"""How sure the mean of a few heavy-tailed restoration times is."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .arrays import Floats

# Added to each duration before its logarithm is taken, so that an outage of no length stays finite.
LOG_OFFSET_H = 1 / 3600


def mttr_interval(
    count: ArrayLike,
    total: ArrayLike,
    squares: ArrayLike,
    logs: ArrayLike,
    log_squares: ArrayLike,
    longest: ArrayLike,
    confidence: float,
) -> tuple[Floats, Floats]:
    """A two-sided interval for each group's mean restoration time, in hours; NaN with fewer than two restorations."""
    n = np.asarray(count, dtype=np.float64)
    counts, at = np.unique(n, return_inverse=True)
    t = stdtrit(np.where(counts > 1, counts - 1, np.nan), (1 + confidence) / 2)[at]
    with np.errstate(all="ignore"):
        mean = np.asarray(total) / n
        spread = np.sqrt(np.maximum(np.asarray(squares) / n / mean**2 - 1, 0) / (n - 1))
        spread = np.where(mean > 0, spread, 0)
        return mean * np.exp(-t * spread), (mean + np.asarray(longest) / n) * np.exp(t * spread)
