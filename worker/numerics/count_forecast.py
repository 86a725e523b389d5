"""Forecasts of counts from weekly failures and exposure, made at the end of every past week at once.

Arrays have a row for each week, oldest first, and a column for each series. Row t of a result uses nothing later than
week t, so the last row is the forecast and the earlier ones are its backtest. Exposure may be in any unit.
docs/outlook.md gives the method in words.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints
from .exact_sums import FORECAST_MISSES

FEWEST_WEEKS = 8

_HALF_LIVES: tuple[float, ...] = (4, 13, 52)
_YEAR, _WEEKS_PER_YEAR = 52, 52.1775
_DRIFT_HALF_LIFE = 104
# Until misses say otherwise, the rate is taken to drift by 30% over a horizon. This is its square.
_USUAL_DRIFT = 0.09
# How many horizons of evidence that assumption counts as for a pool, and the pool's drift for one of its series.
_USUAL_WEIGHT, _POOL_WEIGHT = 2, 5
# One miss counts as a squared drift of at most this.
_WORST_MISS = 4
_STRONGEST_SEASON = 0.9


def _fading_sums(*series: tuple[NDArray[Any], float]) -> list[NDArray[Any]]:
    """Running sums down the rows of some arrays, each given with the weeks in which a week's weight halves.

    Each week is a step of a loop, so the arrays go through it together.
    """
    sums = np.stack([values for values, _ in series], axis=1)
    keep = np.array([[0.5 ** (1 / half_life)] for _, half_life in series])
    for before, week in pairwise(sums):
        week += keep * before
    return list(sums.swapaxes(0, 1))


def _by_half_life(values: NDArray[Any], half_lives: Collection[float]) -> dict[float, NDArray[Any]]:
    """The `_fading_sums` of one array for several half-lives."""
    return dict(zip(half_lives, _fading_sums(*((values, half_life) for half_life in half_lives)), strict=True))


def _running(values: NDArray[Any]) -> NDArray[Any]:
    """Row t is the sum of the rows before it. There is one more row than in `values`."""
    return np.concatenate([np.zeros_like(values[:1], np.result_type(values, np.int64)), values.cumsum(axis=0)])


def _spans(running: NDArray[Any], weeks: int) -> NDArray[Any]:
    """Turn `_running` sums into those over every run of `weeks` rows. Row t is the run that starts with week t."""
    return running[weeks:] - running[:-weeks]


def _over(top: NDArray[Any], bottom: NDArray[Any]) -> NDArray[Any]:
    """Divide by what is never negative. Where it is 0 the top is too, or the result is not used."""
    return top / np.maximum(bottom, 1e-100)


def _phase(weeks: NDArray[Any]) -> NDArray[np.complex128]:
    """The middle of each numbered week as a point on the year's circle."""
    return np.exp(2j * np.pi * (weeks + 0.5) / _WEEKS_PER_YEAR)


def _dot(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    """The real part of conj(a) × b. NumPy's complex product may round differently with the arrays' layout."""
    return np.real(a) * np.real(b) + np.imag(a) * np.imag(b)


def _season(failures: Floats, exposure: Floats) -> NDArray[np.complex128] | None:
    """The yearly wave's amplitude and phase, shrunk to 0 unless the years agree. None with under two years."""
    if len(failures) < 2 * _YEAR:
        return None
    phase = _phase(np.arange(len(failures)))[:, None]

    def yearly(values: NDArray[Any]) -> NDArray[Any]:
        return _spans(_running(values), _YEAR)

    count = yearly(failures) * (yearly(exposure > 0) == _YEAR)
    usual = yearly(exposure * phase) * _over(count, yearly(exposure))
    wave = _over(2 * (yearly(failures * phase) - usual) * (count > 0), count)

    weight, years = count.cumsum(axis=0), ((count > 0).cumsum(axis=0) - 1) / _YEAR
    mean = _over((count * wave).cumsum(axis=0), weight)
    power = _dot(mean, mean)
    scatter = _over((count * _dot(wave, wave)).cumsum(axis=0), weight) - power
    noise = np.maximum(scatter / np.maximum(years, 1), _over(np.array(4.0), failures.cumsum(axis=0)[_YEAR - 1 :]))
    kept = np.minimum(np.maximum(1 - _over(2 * noise, power), 0), _over(np.array(_STRONGEST_SEASON), np.sqrt(power)))
    return np.concatenate([np.zeros((_YEAR - 1, mean.shape[1])), mean * kept * (years >= 1)], dtype=np.complex128)


def _dispersion(failures: Floats, exposure: Floats) -> Floats:
    """The variance of a week's count over its mean, from successive weeks, which a slow change hardly moves."""
    both = (failures[1:] + failures[:-1]) * ((exposure[1:] > 0) & (exposure[:-1] > 0))
    share = _over(exposure[1:], exposure[1:] + exposure[:-1])
    squares = (failures[1:] * (both > 0) - share * both) ** 2
    seen, by_chance = _fading_sums((squares, _YEAR), (share * (1 - share) * both, _YEAR))
    return np.concatenate([np.ones_like(failures[:1]), np.maximum((seen + 1) / (by_chance + 1), 1)])


@dataclass(frozen=True)
class Fit:
    """What is known of each series at the end of each week.

    Attributes:
        ready: Whether it has had `FEWEST_WEEKS` exposed weeks. Elsewhere the other figures mean nothing.
        rate: The level, in failures for a unit of exposure, with the season taken out.
        season: The yearly wave, as a complex amplitude.
        dispersion: The variance of a week's count over its mean, at least 1.
        doubt: The variance of the level over the level, for Poisson counts.
    """

    failures: Floats
    exposure: Floats
    ready: Bools
    rate: Floats
    season: NDArray[np.complex128] | None
    dispersion: Floats
    doubt: Floats

    @classmethod
    def of(cls, failures: NDArray[Any], exposure: NDArray[Any], unseen_rate: float | Floats = np.inf) -> "Fit":
        """Fit some series' weekly failures and exposure.

        Args:
            unseen_rate: The most that a series with no failures is taken to fail, where something else tells that.
        """
        failures, exposure = failures.astype(np.float64), exposure.astype(np.float64)
        joint = {(a, b): a * b / (a + b) for a, b in product(_HALF_LIVES, repeat=2)}
        faded = _by_half_life(exposure, {*_HALF_LIVES, *joint.values()})
        inverse = {half_life: _over(np.array(1.0), faded[half_life]) for half_life in _HALF_LIVES}
        doubt = np.zeros_like(exposure)
        for (a, b), both in joint.items():
            doubt += faded[both] * inverse[a] * inverse[b]

        season, rate = _season(failures, exposure), np.zeros_like(exposure)
        # Half a failure a year keeps a series that has had none from being promised none.
        least = np.minimum(0.5 * inverse[_YEAR], unseen_rate)
        turned = {}
        if season is not None:
            turned = _by_half_life(exposure * _phase(np.arange(len(exposure)))[:, None], _HALF_LIVES)
        for half_life, seen in _by_half_life(failures, _HALF_LIVES).items():
            count = seen + least * faded[half_life]
            if season is None:
                rate += count * inverse[half_life]
            else:
                rate += _over(count, faded[half_life] + _dot(season, turned[half_life]))
        ready = (exposure > 0).cumsum(axis=0) >= FEWEST_WEEKS
        dispersion = _dispersion(failures, exposure)
        return cls(
            failures, exposure, ready, rate * ready / len(_HALF_LIVES), season, dispersion, doubt * ready / len(joint)
        )

    @cached_property
    def totals(self) -> list[NDArray[Any]]:
        """The failures, the exposure and the exposed weeks from the end of the first week to the end of each."""
        return [_running(own[1:]) for own in (self.failures, self.exposure, self.exposure > 0)]

    def rate_ahead(self, weeks: float, at: int | slice = -1) -> Floats:
        """The mean rate, with the season, over so many weeks after the weeks `at`."""
        if self.season is None:
            return self.rate[at]
        now = np.arange(len(self.rate))[:, None][at]
        wave = _phase(now + (weeks + 1) / 2) * np.sinc(weeks / _WEEKS_PER_YEAR)
        return self.rate[at] * (1 + _dot(self.season[at], np.asarray(wave)))

    def moments(self, exposure: Floats, weeks: float, at: int | slice = -1) -> tuple[Floats, Floats]:
        """The mean count in an exposure that lasts so many weeks, and its variance if the rate does not drift."""
        mean = self.rate_ahead(weeks, at) * exposure
        return mean, self.dispersion[at] * mean * (1 + self.doubt[at] * exposure)


class Misses(NamedTuple):
    """The forecasts of one horizon that can be judged by now.

    Attributes:
        mean: Row t is the forecast made at the end of week t. It is 0 where there was none, or nothing was exposed.
        variance: Its variance without drift.
        outcome: The failures that followed.
        squares: For every week, the fading sum of the squared drifts that the horizons ended by then have shown.
        weight: The fading sum of their weights.
    """

    mean: Floats
    variance: Floats
    outcome: Floats
    squares: Floats
    weight: Floats

    def pooled(self) -> Ints:
        """`squares` and `weight` added over the series, as two rows of integers that other series' can be added to."""
        return np.stack([FORECAST_MISSES.steps(own).sum(axis=1) for own in (self.squares, self.weight)])

    def drift(self, pool: Ints) -> Floats:
        """The squared share by which the rate may drift over the horizon, as known at the end of each week.

        Args:
            pool: The sum of `pooled` over all the series that are alike, these included.
        """
        squares, weight = FORECAST_MISSES.value(pool)[:, :, None]
        usual = (squares + _USUAL_WEIGHT * _USUAL_DRIFT) / (weight + _USUAL_WEIGHT)
        return np.maximum((self.squares + _POOL_WEIGHT * usual) / (self.weight + _POOL_WEIGHT), 0)


def misses(fit: Fit, weeks: int) -> Misses:
    """Set each past forecast for so many weeks beside what followed."""
    outcome, exposure, exposed = (_spans(own, weeks) for own in fit.totals)
    # A difference of running sums need not be exactly 0 where nothing was exposed.
    exposure *= exposed > 0
    mean, variance = fit.moments(exposure, weeks, slice(len(outcome)))
    square = np.minimum(_over(2 * ((outcome - mean) ** 2 - variance), mean * (mean + outcome)), _WORST_MISS)
    # Small counts say little of drift, and successive horizons share all but a week.
    usual = _USUAL_DRIFT * mean**2
    weight = _over(usual, usual + variance) ** 2 / weeks
    before = np.zeros((len(fit.rate) - len(mean), mean.shape[1]))
    faded = _fading_sums((weight * square, _DRIFT_HALF_LIFE), (weight, _DRIFT_HALF_LIFE))
    return Misses(mean, variance, outcome, *(np.concatenate([before, own]) for own in faded))
