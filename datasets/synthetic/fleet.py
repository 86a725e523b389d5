"""A fleet of any size, whose true rates are known.

Each device gets tickets as a Poisson process at its model's rate, with lognormal durations. So the fleet has no bad
actor and no trend, and whatever a run reports of either is a false alarm.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from ...schemas.units import HOURS_PER_YEAR
from .folder import Writer, text_writer, write_files
from .year import SECONDS, TIME_FORMAT, moment, skewed

Format = Literal["csv", "parquet"]

CHUNK_ROWS = 250_000
DEVICES_PER_SITE = 40
REGIONS = pl.Series(["Central", "East", "North", "South", "West"])
CAUSES = {"Hardware": 0.45, "Power": 0.2, "Software": 0.2, "Cable": 0.1, "Weather": 0.05}
# Device i is of model i modulo their number. The weights are relative failure rates.
MODELS = pl.DataFrame(
    [
        ("access-switch", 0.6, 2.0),
        ("base-station", 1.6, 5.0),
        ("cooling-unit", 2.0, 8.0),
        ("edge-router", 0.5, 1.5),
        ("multiplexer", 0.4, 1.0),
        ("optical-terminal", 0.8, 4.0),
        ("radio-link", 1.4, 6.0),
        ("rectifier", 0.7, 3.0),
    ],
    schema=["model", "weight", "mean_ticket_h"],
    orient="row",
)

SETTINGS = """\
# A synthetic fleet of {devices:,} devices with {failures:,} tickets, from seed {seed}.
# true_rates.csv has the figures that its models' rows in `groups` estimate.
from = 2025-01-01
to = 2026-01-01
group_by = ["model", "region", "site"]

[failures]
path = "failures.{format}"

[inventory]
path = "inventory.{format}"

[spares]
lead_time = "30d"
"""


def _label(prefix: str, number: pl.Expr, count: int) -> pl.Expr:
    return prefix + number.cast(pl.String).str.zfill(len(str(count)))


@dataclass(frozen=True)
class Fleet:
    """The size and seed of a fleet, which decide all of it."""

    devices: int
    failures: int
    seed: int = 0

    def truth(self) -> pl.DataFrame:
        """Each model's true figures.

        Tickets of one device may overlap, and then merge. With tickets at rate λ that last T on average, the device
        is up with probability exp(−λT), and still fails at rate λ while it is up.
        """
        devices, weight, rate = pl.col("devices"), pl.col("weight"), pl.col("failure_rate_per_year")
        open_tickets = rate / HOURS_PER_YEAR * pl.col("mean_ticket_h")
        return (
            MODELS.with_columns(devices=(self.devices - pl.int_range(pl.len()) - 1) // MODELS.height + 1)
            .filter(devices > 0)
            .with_columns(failure_rate_per_year=self.failures * weight / (devices * weight).sum())
            .with_columns(availability=(-open_tickets).exp())
            .with_columns(mttr_h=((open_tickets.exp() - 1) * HOURS_PER_YEAR / rate).fill_nan(None))
            .select("model", devices, rate, "mean_ticket_h", "mttr_h", "availability")
        )

    def inventory(self) -> Iterator[pl.DataFrame]:
        """The devices, a chunk at a time."""
        device, site = pl.col("device"), pl.col("device") // DEVICES_PER_SITE
        for first in range(0, self.devices, CHUNK_ROWS):
            yield pl.DataFrame({"device": np.arange(first, min(first + CHUNK_ROWS, self.devices))}).select(
                device_id=_label("D", device + 1, self.devices),
                model=pl.lit(MODELS["model"]).gather(device % MODELS.height),
                region=pl.lit(REGIONS).gather(site % len(REGIONS)),
                site=_label("S", site + 1, self.devices // DEVICES_PER_SITE + 1),
            )

    def tickets(self) -> Iterator[pl.DataFrame]:
        """The log in order of time, a slice of the year at a time."""
        rng = np.random.default_rng(self.seed)
        edges = np.linspace(0, SECONDS, self.failures // CHUNK_ROWS + 2).astype(np.int64)
        counts = rng.multinomial(self.failures, np.diff(edges) / SECONDS)
        for (start, end), count, before in zip(pairwise(edges), counts, counts.cumsum() - counts, strict=True):
            opened = np.sort(rng.integers(start, end, count))
            yield self._draw(rng, opened).select(
                ticket_id=_label("T", pl.int_range(pl.len()) + int(before) + 1, self.failures),
                device_id=_label("D", pl.col("device") + 1, self.devices),
                failed_at=moment(pl.col("opened")),
                restored_at=moment(pl.col("closed")),
                cause="cause",
            )

    def _draw(self, rng: np.random.Generator, opened: np.ndarray) -> pl.DataFrame:
        """A device, an end and a cause for each ticket."""
        models, count = self.truth(), len(opened)
        sizes = models["devices"].to_numpy()
        shares = sizes * MODELS["weight"].to_numpy()[: len(sizes)]
        model = rng.choice(len(sizes), count, p=shares / shares.sum())
        return pl.DataFrame(
            {
                "device": model + MODELS.height * rng.integers(0, sizes[model]),
                "opened": opened,
                "closed": opened + skewed(rng, models["mean_ticket_h"].to_numpy()[model] * 3600, count).round(),
                "cause": pl.Series(list(CAUSES)).gather(rng.choice(len(CAUSES), count, p=list(CAUSES.values()))),
            }
        )


def _chunk_writer(chunks: Callable[[], Iterator[pl.DataFrame]], format: Format) -> Writer:
    """Writes the chunks to one file as they come."""

    def write(path: Path) -> None:
        rows = register_io_source(lambda *_: chunks(), schema=next(chunks()).schema)
        with path.open("wb") as file:
            if format == "csv":
                rows.sink_csv(file, datetime_format=TIME_FORMAT)
            else:
                rows.sink_parquet(file, compression="snappy", row_group_size=CHUNK_ROWS)

    return write


def write_fleet(folder: Path, fleet: Fleet, format: Format = "csv", *, force: bool = False) -> Path:
    """Write a fleet's inventory, log, true rates and settings, and return the path of the settings."""
    files = {
        f"inventory.{format}": _chunk_writer(fleet.inventory, format),
        f"failures.{format}": _chunk_writer(fleet.tickets, format),
        "true_rates.csv": text_writer(fleet.truth().write_csv()),
        "fleet.toml": text_writer(SETTINGS.format(format=format, **vars(fleet))),
    }
    write_files(folder, files, force=force)
    return folder / "fleet.toml"
