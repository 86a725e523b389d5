"""Time fleetrel's core job against its rivals, and at other sizes. docs/performance.md has the latest figures."""

import argparse
import contextlib
import math
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from fleetrel import api
from tests.servers import RedisServer, Worker

from .fleets import Shape, make, make_polls
from .timing import FLEETREL, Timing, measure, typical

CORE = ("--tables", "devices,groups")
FIRST_TABLES = ("--tables", "devices,groups,periods,outages,source_lines,rejected,device_rates,trends,findings")
WORKS = {"devices and groups": CORE, "everything": ()}
Contender = Callable[[Path], Timing]


def on(fleet: Path, *command: str | Path) -> Timing:
    """Time a command whose input has just been read, so that no contender pays for a cold disk."""
    for path in fleet.iterdir():
        with path.open("rb") as file:
            while file.read(1 << 20):
                pass
    return measure(*command)


def ours(fleet: Path, *flags: str) -> Contender:
    return lambda out: on(fleet, FLEETREL, "run", fleet / "fleet.toml", "--out", out, *flags)


def rival(name: str, fleet: Path) -> Contender:
    return lambda out: on(fleet, sys.executable, "-P", Path(__file__).with_name("rivals.py"), name, fleet, out)


def thrice(contender: Contender) -> Contender:
    return lambda out: typical([contender(out / str(number)) for number in range(3)])


def downtime_h(out: Path) -> float | None:
    if (out / "latest.json").exists():
        return api.open_results(out).scan("devices").select(pl.col("downtime_h").sum()).collect().item()
    return pl.read_parquet(out / "device.parquet")["down"].sum() / 3600 if (out / "device.parquet").exists() else None


def ratios(these: list[Timing], those: list[Timing]) -> str:
    """The median of the rounds' ratios, and their range."""
    each = [one.seconds / other.seconds for one, other in zip(these, those, strict=True)]
    return f"{statistics.median(each):.2f} ({min(each):.2f} to {max(each):.2f})"


class Cases:
    """Each method with no underscore is a case."""

    def __init__(self, home: Path, rounds: int) -> None:
        self._home, self._rounds = home, rounds

    def _fleet(self, **shape: object) -> Path:
        return make(Shape(**shape), self._home)

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self._home) as folder:
            yield Path(folder)

    def _race(self, contenders: dict[str, Contender], *, same_fleet: bool = True) -> dict[str, list[Timing]]:
        """Run the contenders in turn, each into a new folder, and print each one's time as a ratio of the first's."""
        timings, downtimes = {name: [] for name in contenders}, []
        for _ in range(self._rounds):
            for name, contender in contenders.items():
                with self._scratch() as out:
                    timings[name].append(contender(out))
                    downtimes += filter(None, [downtime_h(out)])
        if same_fleet and not math.isclose(min(downtimes), max(downtimes), rel_tol=1e-9):
            sys.exit(f"the contenders disagree on downtime: {downtimes}")
        first = next(iter(timings.values()))
        for name, own in timings.items():
            print(f"  {name:<36}{typical(own)}  ratio {ratios(own, first)}", flush=True)
        return timings

    def core(self) -> None:
        """1 million devices and 10 million tickets, against the DuckDB script."""
        for format in ("parquet", "csv"):
            fleet = self._fleet(format=format)
            contenders = {
                f"DuckDB, {format}": rival("duckdb", fleet),
                "fleetrel, devices and groups": ours(fleet, *CORE),
            }
            self._race(contenders | {"fleetrel, everything": ours(fleet), "only reading": rival("reading", fleet)})

    def plain(self) -> None:
        """The same job in plain Polars and pandas."""
        for format in ("parquet", "csv"):
            self._race(
                {
                    f"{name}, {format}": rival(name, self._fleet(format=format))
                    for name in ("duckdb", "polars", "pandas")
                }
            )

    def large(self) -> None:
        """10 million devices and 100 million tickets. It needs about 15 GB of disk."""
        for label, flags in WORKS.items():
            small, large = (ours(self._fleet(devices=count), *flags) for count in (10**6, 10**7))
            # One short run says too little about a machine whose speed drifts.
            self._race({f"1 million, {label}": thrice(small), "10 million": large}, same_fleet=False)

    def skew(self) -> None:
        """Half the tickets on one device, every device in one group, and a million groups."""
        for label, flags in WORKS.items():
            skews = ("even", "one-device", "one-group", "many-groups")
            self._race({f"{skew}, {label}": ours(self._fleet(skew=skew), *flags) for skew in skews}, same_fleet=False)

    def nightly(self) -> None:
        """365 daily CSV files: a first night against one file, and a night with one new file against DuckDB."""
        fleet, whole = self._fleet(format="csv", daily=True), self._fleet(format="csv")
        newest = fleet / "failures-364.csv"
        self._race({"one file, everything": ours(whole), "the first night": ours(fleet)}, same_fleet=False)

        def next_night(*flags: str) -> Contender:
            def contender(out: Path) -> Timing:
                held = newest.rename(newest.with_suffix(".held"))
                try:
                    ours(fleet, *CORE)(out)
                finally:
                    held.rename(newest)
                return ours(fleet, *flags)(out)

            return contender

        works = WORKS | {"the tables of 0.1": FIRST_TABLES}
        nights = {f"next night, {label}": next_night(*flags) for label, flags in works.items()}
        self._race({"DuckDB": rival("duckdb", fleet)} | nights)
        with self._scratch() as first, self._scratch() as second:
            ours(fleet)(first)
            next_night()(second)
            for table in ("devices", "groups", "periods"):
                assert_frame_equal(api.open_results(first)[table], api.open_results(second)[table], check_exact=True)

    def polls(self) -> None:
        """20,000 hosts polled every 5 minutes, for 10 days against a DuckDB query, and for 100."""
        short, long = (make_polls(days, self._home) for days in (10, 100))
        self._race({"DuckDB, 58 million polls": rival("polls", short), "fleetrel": ours(short, *CORE)})
        self._race({"10 days": ours(short, *CORE), "100 days": ours(long, *CORE)}, same_fleet=False)

    def celery(self) -> None:
        """Warm one-core workers against the embedded runner."""
        fleet, cores, places = self._fleet(), sorted(os.sched_getaffinity(0)), ("--store", str(self._home))
        with self._scratch() as logs, contextlib.ExitStack() as running:
            redis = running.enter_context(RedisServer(logs))
            urls = {count: redis.url.removesuffix("0") + str(count) for count in (2, 1)}
            for count, url in urls.items():
                for core in cores[:count]:
                    pinned = {"preexec_fn": lambda core=core: os.sched_setaffinity(0, {core})}
                    running.enter_context(Worker(url, logs / f"{count}-{core}.log", *places, **pinned))
                ours(fleet, "--broker", url)(logs / f"warm-up-{count}")
            for label, flags in WORKS.items():
                workers = {f"{count} of one core": ours(fleet, *flags, "--broker", url) for count, url in urls.items()}
                embedded, two, one = self._race({f"embedded, {label}": ours(fleet, *flags)} | workers).values()
                own, whole = typical(two).cpu, typical(embedded).cpu
                print(f"  two workers are {ratios(one, two)} times as fast as one")
                print(f"  the scheduler takes {own:.2f} s of CPU, {own / whole:.1%} of an embedded run's")

    def small(self) -> None:
        """Start-up, and a log of 5,000 rows with its report."""
        fleet = self._fleet(devices=500, format="csv")
        self._race({"5,000 rows, everything": ours(fleet), "--help": lambda _: measure(FLEETREL, "--help")})


def main() -> None:
    names = [name for name in vars(Cases) if not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", default=["core", "small"], help=f"all, or some of: {' '.join(names)}")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the generated fleets for next time")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - {"all", *names}:
        parser.error(f"no such case: {', '.join(unknown)}")
    home = (arguments.keep or Path(tempfile.mkdtemp(prefix="fleetrel-benchmark-"))).resolve()
    home.mkdir(parents=True, exist_ok=True)
    cases = Cases(home, arguments.rounds)
    try:
        for name in names if "all" in arguments.cases else arguments.cases:
            print(f"{name}: {getattr(cases, name).__doc__}", flush=True)
            getattr(cases, name)()
    finally:
        if not arguments.keep:
            shutil.rmtree(home)


if __name__ == "__main__":
    main()
