"""What complexes add to a fleet's run: `python benchmarks/complexes.py FLEET_FOLDER [COMPLEXES]`.

The folder holds a `fleet.toml` with a log and an inventory, such as `fleetrel generate` writes. It is left as it is.
Each synthetic complex has five devices picked at random: two of three, in series with one of two.
"""

import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import polars as pl

ROUNDS = 3
TABLES = '\n[models]\npath = "added-models.csv"\n\n[complexes]\npath = "added-complexes.csv"\n'


def add_complexes(fleet: Path, scratch: Path, count: int) -> None:
    """Link the fleet's files into the scratch folder, and write `complexes.toml` and its tables beside them."""
    for file in fleet.iterdir():
        (scratch / file.name).symlink_to(file)
    settings = (fleet / "fleet.toml").read_text()
    path = fleet / tomllib.loads(settings)["inventory"]["path"]
    inventory = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema=False)
    rng, place = np.random.default_rng(1), pl.int_range(pl.len())
    members = inventory["device_id"].gather(rng.permutation(5 * count) % inventory.height)
    members.to_frame("member_id").with_columns(
        complex_id=pl.format("complex-{}", place // 5),
        group=pl.when(place % 5 < 3).then(pl.lit("vote")).otherwise(pl.lit("pair")),
        required=pl.when(place % 5 < 3).then(2).otherwise(1),
    ).write_csv(scratch / "added-complexes.csv")
    models = inventory.select(pl.col("model").unique().sort())
    rates, times = rng.uniform(1, 10, (2, models.height))
    models.with_columns(failure_rate_per_year=rates, mttr_h=times).write_csv(scratch / "added-models.csv")
    (scratch / "complexes.toml").write_text(settings + TABLES)


def measure(settings: Path) -> tuple[float, float, int]:
    """The wall and CPU seconds of one run, and its rows of `complexes`."""
    with tempfile.TemporaryDirectory(dir=settings.parent) as out:
        command = [Path(sys.executable).with_name("fleetrel"), "run", settings, "--out", out]
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        rows = pl.scan_parquet(Path(out, "latest", "complexes", "*.parquet")).select(pl.len()).collect().item()
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, rows


def main(fleet: str, count: str = "200000") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        add_complexes(Path(fleet).resolve(), Path(scratch), int(count))
        rounds = [[measure(Path(scratch, name)) for name in ("fleet.toml", "complexes.toml")] for _ in range(ROUNDS)]
    plain, full = np.median(rounds, axis=0)
    print(f"{f'median of {ROUNDS}':<16}{'wall s':>8}{'CPU s':>8}{'rows':>10}")
    for name, (wall, cpu, rows) in {"fleet": plain, "with complexes": full, "added": full - plain}.items():
        print(f"{name:<16}{wall:>8.1f}{cpu:>8.1f}{rows:>10,.0f}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
