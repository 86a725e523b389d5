"""The figures of docs/outlook.md on the bounds, and on what looking ahead costs.

    python -m benchmarks.outlook bounds [OUT ...]
    python -m benchmarks.outlook cost [--devices 1000000] [--repeats 3]

`bounds` simulates Poisson and unequal fleets, and halves the devices of each results folder OUT. It is seeded.
`cost` times runs of a synthetic fleet that has install dates and vendors, with and without the outlook's tables.
"""

import argparse
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from fleetrel import api
from fleetrel.schemas.results import PUBLIC
from fleetrel.schemas.results.outlook import TABLES

from .timing import FLEETREL, measure, typical

SAMPLES = 2000
# The devices of each Poisson fleet, and its mean failures in all.
POISSON_FLEETS = [(5, 10), (5, 200), (30, 30), (30, 1000), (1000, 100), (1000, 10_000)]
# Those of a device in the fleets of unequal devices.
MEAN_FAILURES = 20


def poisson_widths(rng: np.random.Generator) -> None:
    """How much wider than the Poisson bounds ours are, where the Poisson ones are right."""
    print("| Devices | Failures | Wider: median | Mean | Coverage |")
    for devices, mean in POISSON_FLEETS:
        wider, held = [], []
        for count in rng.poisson(mean, SAMPLES):
            by_device, by_time = (rng.multinomial(count, np.full(parts, 1 / parts)) for parts in (devices, 26))
            ours, plain = api.failure_rate_bounds(by_device, 1, by_time), api.failure_rate_bounds(count, devices)
            wider.append((ours.upper - ours.lower) / (plain.upper - plain.lower) - 1)
            held.append(ours.lower <= mean / devices <= ours.upper)
        print(f"| {devices:,} | {mean:,} | {np.median(wider):.1%} | {np.mean(wider):.1%} | {np.mean(held):.0%} |")


def unequal_coverage(rng: np.random.Generator) -> None:
    """How often the bounds hold the mean rate, where devices have exponential rates and unequal uptimes."""
    print("| Devices | Equal uptimes | Log-normal uptimes, σ = 0.5 | σ = 1.5 |")
    for devices in (8, 30, 300):
        cells = []
        for sigma in (0, 0.5, 1.5):
            uptimes = rng.lognormal(-(sigma**2) / 2, sigma, (SAMPLES, devices))
            counts = rng.poisson(rng.exponential(MEAN_FAILURES, uptimes.shape) * uptimes)
            found = np.array([api.failure_rate_bounds(*own) for own in zip(counts, uptimes, strict=True)])
            cells.append(f"{np.mean((found[:, 1] <= MEAN_FAILURES) & (found[:, 2] >= MEAN_FAILURES)):.0%}")
        print(f"| {devices} | {' | '.join(cells)} |")


def agree(*halves: tuple[float, float, float]) -> bool:
    """Whether two rates differ by no more than their bounds allow. Those add as independent errors do."""
    (low, _, low_upper), (high, high_lower, _) = sorted(np.log(half).tolist() for half in halves)
    return high - low <= np.hypot(low_upper - low, high - high_lower)


def split_halves(rng: np.random.Generator, out: str) -> None:
    """Halve a finished run's devices at random, many times. Its bins of time are taken to have equal uptime."""
    results = api.open_results(out)
    start, end = (datetime.fromisoformat(results.manifest["window"][name]) for name in ("from", "to"))
    devices = results["devices"].select("device_id", "uptime_h").with_row_index("device")
    log = results["outages"].filter(pl.col("started_at") >= start, kind="full").join(devices, on="device_id")
    counts, uptime = np.zeros((devices.height, 26), np.int64), devices["uptime_h"].to_numpy()
    bins = (log["started_at"] - start).dt.total_seconds() * 26 // int((end - start).total_seconds())
    np.add.at(counts, (log["device"].to_numpy(), bins.to_numpy()), 1)
    agreed = []
    for _ in range(SAMPLES):
        first = rng.permutation(devices.height) % 2 == 0
        halves = [(counts[half], uptime[half]) for half in (first, ~first)]
        poisson = agree(*(api.failure_rate_bounds(own.sum(), time.sum()) for own, time in halves))
        ours = agree(*(api.failure_rate_bounds(own.sum(1), time, own.sum(0)) for own, time in halves))
        agreed.append((poisson, ours))
    dispersion = results["groups"].filter(level="fleet")["dispersion"].item()
    print("| {} | {:.1f} | {:.0%} | {:.0%} |".format(Path(out).name, dispersion, *np.mean(agreed, axis=0)))


def bounds(folders: list[str]) -> None:
    rng = np.random.default_rng(0)
    poisson_widths(rng)
    unequal_coverage(rng)
    print("| Log | Dispersion | Poisson bounds agree | Ours agree |")
    for out in folders:
        split_halves(np.random.default_rng(0), out)


def with_ages(folder: Path) -> None:
    """Give a generated fleet install dates over the eight years before its log, and three vendors to compare."""
    rng, inventory = np.random.default_rng(0), pl.read_csv(folder / "inventory.csv")
    installed = np.datetime64("2025-01-01") - rng.integers(0, 8 * 365, inventory.height)
    vendor = rng.choice(["Alder", "Birch", "Cedar"], inventory.height)
    inventory.with_columns(in_service_from=installed, vendor=vendor).write_csv(folder / "inventory.csv")
    (folder / "fleet.toml").write_text('compare_by = ["vendor"]\n' + (folder / "fleet.toml").read_text())


def cost(devices: int, repeats: int) -> None:
    """The findings draw on every table, so no run here has them."""
    others = [table for table in PUBLIC if table not in (*TABLES, "findings")]
    runs = {"without": others, "ageing and comparisons": [*others, "ageing", "age_rates", "comparisons"]}
    runs["all of the outlook"] = [*others, *TABLES]
    timings = {name: [] for name in runs}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fleet")
        measure(FLEETREL, "generate", folder, "--devices", str(devices), "--failures", str(10 * devices))
        with_ages(folder)
        for _ in range(repeats):
            for name, tables in runs.items():
                with tempfile.TemporaryDirectory(dir=scratch) as out:
                    command = "run", folder / "fleet.toml", "--out", out, "--tables", ",".join(tables)
                    timings[name].append(measure(FLEETREL, *command))
    base = typical(timings["without"])
    for name, timing in ((name, typical(own)) for name, own in timings.items()):
        added = f"{timing.seconds / base.seconds - 1:+.0%} wall, {timing.cpu / base.cpu - 1:+.0%} CPU"
        print(f"{name:24}{timing} {timing.cpu:6.2f} s CPU  {added}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["bounds", "cost"])
    parser.add_argument("folders", nargs="*")
    parser.add_argument("--devices", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if given.what == "bounds":
        bounds(given.folders)
    else:
        cost(given.devices, given.repeats)
