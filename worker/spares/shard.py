"""Some locations with their devices and parts: what one task sizes."""

from functools import cached_property

import numpy as np
import polars as pl

from ..history.stages import COMPUTE
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.ragged import totals
from ..runtime.job import Job
from .batch_sums import summed
from .inputs import STOCK_COUNTS
from .stages import CATALOGUE


def _pair_key(location: str = "location_id") -> pl.Expr:
    """Combine a location's and a part's numbers into one sortable key."""
    return (pl.col(location).cast(pl.Int64) * 2**32 + pl.col("part_id")).alias("key")


class Shard:
    """The locations that one task sizes, with their devices and parts.

    A depot counts every device below it as its own demand, so it is measured and sized like any location.

    Attributes:
        fleet: Counts of devices by `location_id`, `model_id`, their exposure [`first`, `last`) in hours, and whether
            they are the location's `own`.
        units: A row for each location and model, with its counts.
        links: A row for each location, part and model: the `unit`, the `pair`, the holding and the counts.
        pair: Each link's pair.
        pairs: A row for each location and part, in the order of their names, with what the catalogue says of both.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._index = job, job.args["shard"]
        self._columns: dict[str, Floats] = {}
        self.models = job.gather(CATALOGUE, "models")
        self.locations = job.gather(CATALOGUE, "locations", self._index)
        self.holdings = job.gather(CATALOGUE, "holdings")
        self.fleet = self._gather("spares.fleet", ["first", "last"])
        counts = pl.col("^(in_service|struck_.*)$")
        self.units = (
            self.fleet.group_by("location_id", "model_id")
            .agg(counts.sum(), counts.filter("own").sum().name.prefix("own_"))
            .sort("location_id", "model_id")
            .with_row_index("unit")
        )
        links = self.units.join(self.holdings, on="model_id").with_columns(_pair_key()).sort("key", "model_id")
        stock = job.gather(CATALOGUE, "stock", self._index).select(_pair_key(), *STOCK_COUNTS, "position")
        keys = pl.concat([links["key"], stock["key"]]).unique().sort()
        self.links = links.with_columns(pair=np.searchsorted(keys.to_numpy(), links["key"].to_numpy()))
        self.pair = self.links["pair"].to_numpy()
        self.pairs = (
            keys.to_frame()
            .with_columns(
                location_id=(pl.col("key") // 2**32).cast(pl.UInt32),
                part_id=pl.col("key").cast(pl.UInt32, wrap_numerical=True),
            )
            .join(stock, on="key", how="left", maintain_order="left")
            .join(self.locations.drop("location", "depot"), on="location_id", maintain_order="left")
            .join(
                job.gather(CATALOGUE, "parts").drop("min_order", "pack_size", "supplier"),
                on="part_id",
                maintain_order="left",
            )
            .with_columns(pl.col(*STOCK_COUNTS, "position").fill_null(0))
            .with_columns(lead_time_h=pl.coalesce("transit_time", "lead_time"))
            .rename({"location_name": "location", "name": "part", "depot_name": "depot"})
        )

    @cached_property
    def _served(self) -> pl.DataFrame:
        """Pair each `location` key with the `location_id` of itself and of every depot above it."""
        levels = [self.locations.select("location", "location_id", "parent", own=True)]
        for _ in range(self.locations["depth"].to_numpy().max()):
            above = levels[-1].select("location", location_id="parent", own=False)
            levels.append(above.join(self.locations.select("location_id", "parent"), on="location_id"))
        return pl.concat(levels, how="diagonal").drop("parent")

    def _gather(self, name: str, by: list[str]) -> pl.DataFrame:
        """Add up the batches' counts, as they come, for each location that serves them."""
        models, frames = self.models.select("model", "model_id"), self._job.each(COMPUTE, name, self._index)
        served = (own.join(self._served, "location").join(models, "model").drop("location", "model") for own in frames)
        return summed(served, ["location_id", "model_id", "own", *by])

    def demands(self) -> pl.DataFrame:
        """The `count` in each `hour` of each `stream`, in their order."""
        counts = self._gather("spares.demands", ["part", "hour"]).rename({"part": "logged_as"})
        keys = ["location_id", "model_id", "logged_as"]
        streams = self.links.select(*keys, stream=self.streams).unique("stream")
        found = counts.join(streams, on=keys, nulls_equal=True).select("stream", "hour", "count")
        return found.sort(pl.col("stream") * 2**32 + pl.col("hour"))

    @cached_property
    def streams(self) -> Ints:
        """The stream that each link takes its `share` of: its unit's failures, or its part where the log names it."""
        named = self.links["logged_as"].is_not_null().to_numpy()
        return np.where(named, self.units.height + np.arange(len(named)), self.links["unit"].to_numpy())

    def link(self, name: str) -> Floats:
        """Return a column of the links, read-only, with 0 for what is unknown."""
        if name not in self._columns:
            self._columns[name] = self.links[name].cast(pl.Float64).fill_null(0).to_numpy()
            self._columns[name].flags.writeable = False
        return self._columns[name]

    def total(self, values: Floats) -> Floats:
        """Add up the links' values for each pair."""
        return totals(self.pair, values, self.pairs.height)

    def device_hours(self, start: int, end: int) -> Floats:
        """Return the device-hours of exposure of each link between two hours of the window."""
        inside = (pl.col("last").clip(start, end) - pl.col("first").clip(start, end)) * pl.col("devices")
        hours = self.fleet.group_by("location_id", "model_id").agg(hours=inside.sum()).sort("location_id", "model_id")
        return hours["hours"].to_numpy()[self.links["unit"].to_numpy()].astype(float)

    @cached_property
    def sized(self) -> Bools:
        """Whether each pair's rate and lead time are known."""
        return self.pairs["sized"].to_numpy()

    @cached_property
    def parents(self) -> Ints:
        """Each pair's pair at its depot. It is −1 with no depot, and for stock that the depot's devices never use."""
        keys, wanted = self.pairs["key"].to_numpy(), self.pairs.select(_pair_key("parent").fill_null(-1))["key"]
        found = np.minimum(np.searchsorted(keys, wanted.to_numpy()), len(keys) - 1)
        return np.where((keys[found] == wanted.to_numpy()) & (self.total(np.ones(self.links.height)) > 0), found, -1)
