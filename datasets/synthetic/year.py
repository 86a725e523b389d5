"""The year that synthetic fleets live in, and how their times are drawn and written."""

from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

START = datetime(2025, 1, 1)
SECONDS = 365 * 86_400
TIME_FORMAT = "%Y-%m-%d %H:%M:%S"


def moment(seconds: pl.Expr) -> pl.Expr:
    """The time so many seconds into the year."""
    return pl.lit(START, pl.Datetime("ms")) + pl.duration(seconds=seconds.cast(pl.Int64), time_unit="ms")


def skewed(rng: np.random.Generator, mean: ArrayLike, size: int, sigma: float = 1.0) -> NDArray[np.float64]:
    """Lognormal times with the given mean. Like real repairs, most are quick and a few take far longer."""
    return np.asarray(mean) * rng.lognormal(-(sigma**2) / 2, sigma, size)
