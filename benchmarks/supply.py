"""Time whole runs on synthetic supply networks: `python benchmarks/supply.py [CHANNELS]`.

The time per channel should stay level as a network grows, in width or in depth.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

FEEDER_CHANNELS = 200
FEEDERS_PER_SOURCE = 10


def network(channels: int, per_feeder: int, laterals: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Feeders of sections with disconnects, with a load at every other node, in shuffled rows.

    With `laterals`, every other channel is a fused spur. Ties join the feeders in pairs, or a lone one to its source.
    """
    rng, i = np.random.default_rng(1), pl.col("i")
    place, feeder = i % per_feeder, i // per_feeder
    spur = (place % 2 == 1) & laterals
    above = pl.when(spur | (not laterals)).then(i - 1).otherwise(i - 2)
    rows = pl.DataFrame({"i": rng.permutation(channels)})
    lines = rows.select(
        channel_id=pl.format("c{}", i),
        from_node=pl.when(place == 0)
        .then(pl.format("s{}", feeder // FEEDERS_PER_SOURCE))
        .otherwise(pl.format("n{}", above)),
        to_node=pl.format("n{}", i),
        failure_rate_per_year=pl.Series(rng.uniform(0, 10 / per_feeder, channels).round(9)),
        mttr_h=pl.Series(rng.integers(2, 12, channels)),
        switch_time_h=1.0,
        switchgear=pl.when(place == 0)
        .then(pl.lit("breaker"))
        .when(spur)
        .then(pl.lit("fuse"))
        .otherwise(pl.lit("disconnect")),
    )
    ties = rows.filter(place == per_feeder - 2, feeder % 2 == 0).select(
        channel_id=pl.format("t{}", i),
        from_node=pl.format("n{}", i),
        to_node=pl.when(i + per_feeder < channels).then(pl.format("n{}", i + per_feeder)).otherwise(pl.lit("s0")),
        switch_time_h=1.5,
        normally_open=True,
    )
    loads = rows.filter(i % 2 == 1).select(
        load_id=pl.format("l{}", i), node=pl.format("n{}", i), customers=1 + i % 90, mean_kw=5 + i % 400, cost_per_kwh=3
    )
    return pl.concat([lines, ties], how="diagonal"), loads


def measure(name: str, channels: pl.DataFrame, loads: pl.DataFrame) -> None:
    """Print the time that `fleetrel run` takes, from CSV files to published results."""
    with tempfile.TemporaryDirectory() as folder:
        channels.write_csv(Path(folder, "channels.csv"))
        loads.write_csv(Path(folder, "loads.csv"))
        Path(folder, "fleet.toml").write_text('[channels]\npath = "channels.csv"\n[loads]\npath = "loads.csv"\n')
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("fleetrel"), "run"], cwd=folder, check=True, capture_output=True)
        wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{name:<10}{channels.height:>10,}{loads.height:>10,}{wall:>8.1f}{cpu:>8.1f}", flush=True)


def main(channels: int = 1_000_000) -> None:
    print(f"{'shape':<10}{'channels':>10}{'loads':>10}{'wall s':>8}{'CPU s':>8}")
    for size in (channels // 4, channels // 2, channels):
        measure("feeders", *network(size, FEEDER_CHANNELS, laterals=True))
    for size in (channels // 20, channels // 10, channels // 5):
        measure("one chain", *network(size, size, laterals=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
