"""The synthetic fleets that the core job is timed on: of tickets, and of polls.

Ten tickets a device over 2025, in order of opening, at rates that differ from device to device. One in twenty overlaps
another, some are still open, and some cross the window's edges. There are 200 models and 2,000 sites.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import chdtri

START, DAY = 1_735_689_600, 86_400


@dataclass(frozen=True)
class Shape:
    """A fleet's size, file format and skew."""

    devices: int = 1_000_000
    format: Literal["parquet", "csv"] = "parquet"
    skew: Literal["even", "one-device", "one-group", "many-groups"] = "even"
    daily: bool = False

    @property
    def name(self) -> str:
        return f"{self.devices}-{self.format}-{self.skew}{'-daily' * self.daily}"


def _names(prefix: str, numbers: np.ndarray, digits: int) -> pl.Series:
    return prefix + pl.Series(numbers).cast(pl.String).str.zfill(digits)


def _save(frame: pl.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        frame.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    else:
        frame.write_parquet(path)


def _inventory(shape: Shape, rng: np.random.Generator) -> pl.DataFrame:
    site, serial, model = (
        rng.integers(0, 2000, shape.devices),
        rng.permutation(shape.devices),
        rng.zipf(1.3, shape.devices) % 200,
    )
    ids = _names("DEV-", site, 4) + _names("-", serial, 8)
    if shape.skew == "one-group":
        site, model = site * 0, model * 0
    site = serial if shape.skew == "many-groups" else site
    return pl.DataFrame({"device_id": ids, "model": _names("MODEL-", model, 3), "site": _names("SITE-", site, 4)})


def _tickets(
    ids: pl.Series, shares: np.ndarray, span: np.ndarray, numbers: np.ndarray, rng: np.random.Generator
) -> pl.DataFrame:
    size = len(numbers)
    fresh = size - size // 20
    device = np.repeat(np.arange(len(ids)), rng.multinomial(fresh, shares))
    start, length = rng.integers(*span, fresh), (rng.lognormal(8.8, 1.0, size) + 60).astype(np.int64)
    overlapped = rng.integers(0, fresh, size - fresh)
    later = start[overlapped] + 1 + (length[overlapped] * rng.random(size - fresh)).astype(np.int64)
    rows = pl.DataFrame(
        {"device": np.r_[device, device[overlapped]], "start": np.r_[start, later], "length": length}
    ).sort("start")
    # The rivals know neither forgotten tickets nor open twins of closed ones, so only a device's very last is open.
    last = rows["device"].is_last_distinct() & rows.select("device", "start").is_unique()
    last &= bool(span[1] >= START + 365 * DAY)
    is_open = last & (rows["start"] > START + 350 * DAY) & pl.Series(rng.random(size) < 0.05)
    return rows.select(
        ticket_id=_names("INC", numbers, 9),
        device_id=ids.gather(rows["device"]),
        failed_at=pl.from_epoch("start"),
        restored_at=pl.when(~is_open).then(pl.from_epoch(pl.col("start") + pl.col("length"))),
    )


def make(shape: Shape, home: Path) -> Path:
    """The folder of a fleet under `home`, written now unless it is there."""
    folder = home / shape.name
    if (folder / "fleet.toml").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(7)
    inventory = _inventory(shape, rng)
    _save(inventory, folder / f"inventory.{shape.format}")

    weights = rng.gamma(1.5, 1, shape.devices)
    if shape.skew == "one-device":
        weights[0] = weights[1:].sum()
    files = 365 if shape.daily else max(1, shape.devices // 1_000_000)
    margin, size = 0 if shape.daily else 5 * DAY, 10 * shape.devices // files
    edges = np.linspace(START - margin, START + 365 * DAY + margin, files + 1).astype(np.int64)
    for file in range(files):
        tickets = _tickets(
            inventory["device_id"], weights / weights.sum(), edges[file : file + 2], file * size + np.arange(size), rng
        )
        _save(tickets, folder / f"failures-{file:03}.{shape.format}")

    # DuckDB has no chi-square quantile, so its script is given a table of them.
    n = np.arange(5000)
    quantiles = pl.DataFrame(
        {"n": n, "q_hi": chdtri(2 * n + 2, 0.05), "q_lo": np.where(n > 0, chdtri(2 * n, 0.95), np.nan)}
    )
    quantiles.fill_nan(None).write_parquet(folder / "chi2.parquet")
    sections = f'[inventory]\npath = "inventory.{shape.format}"\n\n[failures]\npath = "failures-*.{shape.format}"\n'
    (folder / "fleet.toml").write_text(f"from = 2025-01-01\nto = 2026-01-01\n\n{sections}")
    return folder


def make_polls(days: int, home: Path, hosts: int = 20_000) -> Path:
    """The folder of a Parquet file a day, in which every host is polled every 5 minutes. One in 30 fails each day."""
    folder, polls = home / f"polls-{days}", DAY // 300
    if (folder / "fleet.toml").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    rng, names = np.random.default_rng(3), _names("host-", np.arange(hosts), 6)
    turn, host = np.divmod(np.arange(polls * hosts), hosts)
    for day in range(days):
        fails = np.where(rng.random(hosts) < 1 / 30, rng.integers(0, polls, hosts), polls)
        down = (fails[host] <= turn) & (turn < (fails + rng.integers(1, 30, hosts))[host])
        at = pl.Series((START + day * DAY + turn * 300) * 1000).cast(pl.Datetime("ms"))
        rows = pl.DataFrame({"device_id": names.gather(host), "at": at, "state": (~down).astype(np.int8)})
        rows.write_parquet(folder / f"up-{day:03}.parquet")
    events = 'path = "up-*.parquet"\nvalues = { state = { up = ["1"], down = ["0"] } }\n'
    window = f"from = 2025-01-01\nto = {np.datetime64('2025-01-01') + days}\n"
    (folder / "fleet.toml").write_text(f"{window}\n[events]\n{events}")
    return folder
