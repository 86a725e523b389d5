"""The simulations behind docs/findings.md: coverage of the MTTR interval, and the power and false alarms of the tests.

All data are synthetic and seeded, so the figures do not depend on the machine. Results folders of real runs, given as
arguments, are resampled too:

    python benchmarks/calibration.py [OUT ...]
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from fleetrel import api

Draw = Callable[[int], np.ndarray]

RNG = np.random.default_rng(0)
SAMPLES = 2000
COUNTS = (5, 10, 20, 50, 200, 1000, 5000)
# Each distribution of durations, with its mean.
DURATIONS: dict[str, tuple[Draw, float]] = {
    "Weibull, shape 2": (lambda n: RNG.weibull(2, n), np.sqrt(np.pi) / 2),
    "Exponential": (lambda n: RNG.exponential(1, n), 1),
    "Weibull, shape 0.5": (lambda n: RNG.weibull(0.5, n), 2),
    "Lognormal, mean 2 × median": (lambda n: RNG.lognormal(0, np.sqrt(2 * np.log(2)), n), 2),
    "Lognormal, mean 6 × median": (lambda n: RNG.lognormal(0, np.sqrt(2 * np.log(6)), n), 6),
    "Exponential, a tenth 20 × longer": (lambda n: RNG.exponential(1, n) * np.where(RNG.random(n) < 0.1, 20, 1), 2.9),
    "Lognormal, a fifth 24 × longer": (
        lambda n: RNG.lognormal(-0.245, 0.7, n) * np.where(RNG.random(n) < 0.2, 24, 1),
        5.6,
    ),
}
# Each way of drawing the times of failures in [0, 1].
HISTORIES: dict[str, Callable[[], np.ndarray]] = {
    "Steady, 10 failures": lambda: RNG.random(10),
    "Steady, 1,000 failures": lambda: RNG.random(1000),
    "Steady, 100 bursts of 5 on average": lambda: RNG.random(100).repeat(RNG.geometric(0.2, 100)),
    "Steady, 1,000 failures and one storm of 300": lambda: np.r_[RNG.random(1000), np.full(300, RNG.random())],
    "Rate doubles, 100 failures": lambda: np.log2(1 + RNG.random(100)),
    "Rate doubles, 500 failures": lambda: np.log2(1 + RNG.random(500)),
    "Rate rises from 0, 50 failures": lambda: np.sqrt(RNG.random(50)),
}
# Each fleet's true yearly rates. Those above 1 are the planted bad actors.
FLEETS = {
    "20,000 even": np.ones(20_000),
    "20,000, of which 100 fail 20 × as often": np.r_[np.full(100, 20.0), np.ones(19_900)],
    "20,000, of which 100 fail 10 × as often": np.r_[np.full(100, 10.0), np.ones(19_900)],
    "20,000, of which 100 fail 5 × as often": np.r_[np.full(100, 5.0), np.ones(19_900)],
    "1,000, of which 300 fail 20 × as often": np.r_[np.full(300, 20.0), np.ones(700)],
    "10, of which 3 fail 20 × as often": np.r_[np.full(3, 20.0), np.ones(7)],
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def coverage(name: str, draw: Draw, mean: float) -> None:
    """How often the 90% interval holds the mean, and the median of its upper bound over the sample's mean."""
    cells = []
    for count in COUNTS:
        samples = (draw(count) for _ in range(SAMPLES))
        lower, upper, seen = np.array([(*api.mttr_bounds(sample), sample.mean()) for sample in samples]).T
        cells.append(f"{np.mean((lower <= mean) & (mean <= upper)):.0%}, {np.median(upper / seen):.3g}")
    row(name, *cells)


def alarms(name: str, draw: Callable[[], np.ndarray]) -> None:
    """How often the plain test and ours find a trend at the 5% level."""
    u, _, p_value = np.array([api.laplace_trend(draw(), 1) for _ in range(SAMPLES)]).T
    row(name, f"{np.mean(abs(u) > 1.96):.1%}", f"{np.mean(p_value < 0.05):.1%}")


def discoveries(name: str, rates: np.ndarray) -> None:
    """The mean numbers of true and false bad actors in a year."""
    found = np.array([api.bad_actors(RNG.poisson(rates), 1) for _ in range(200)])
    row(name, *(f"{found[:, among].sum(axis=1).mean():.1f}" for among in (rates > 1, rates == 1)))


def shuffled(starts: np.ndarray) -> np.ndarray:
    """A log's gaps between failures in a random order: as bursty as the log, and with no trend."""
    times = RNG.permutation(np.diff(np.sort(starts))).cumsum()
    return times[:-1] / times[-1]


def main(folders: list[str]) -> None:
    logs = {Path(out).name: api.open_results(out)["outages"].filter(pl.col("kind") == "full") for out in folders}
    row("Durations", *COUNTS)
    for name, (draw, mean) in DURATIONS.items():
        coverage(name, draw, mean)
    for name, log in logs.items():
        hours = log["duration_h"].drop_nulls().to_numpy()
        coverage(name, lambda n, hours=hours: RNG.choice(hours, n), hours.mean())

    row("Fleet", "True", "False")
    for name, rates in FLEETS.items():
        discoveries(name, rates)

    row("Failures", "Plain test", "With dispersion")
    for name, draw in HISTORIES.items():
        alarms(name, draw)
    for name, log in logs.items():
        starts = log["started_at"].dt.epoch("ms").to_numpy()
        alarms(f"{name}, gaps shuffled", lambda starts=starts: shuffled(starts))


if __name__ == "__main__":
    main(sys.argv[1:])
