"""What each batch of devices tells of spares, as integer sums."""

import math
from difflib import get_close_matches

import numpy as np
import polars as pl

from ...datasets.frames import column
from ...datasets.identifiers import fold, stable_hash
from ...schemas.errors import SettingsError
from ...schemas.inputs import ATTRIBUTE, KINDS
from ...schemas.plan import Plan
from ...schemas.units import MS_PER_HOUR
from ..history.batch import Batch
from ..runtime.job import Job
from .inputs import FLEET, key, read_stores
from .timeline import put_timeline

# A task is given about this many tickets, or pairs of location and part.
_SHARD_ROWS = 500_000
_MOST_SHARDS = 64


def span_hours(plan: Plan) -> int:
    """The length of the log's window in whole hours, which is the clock of bins and replays. With no log it is 0."""
    window = plan.window if plan.settings.has_log else None
    return math.ceil((window.end - window.start) / MS_PER_HOUR) if window else 0


def shard_count(job: Job) -> int:
    """Into how many tasks the locations are cut. It must not depend on the batches."""
    if job.settings.spares.location is None:
        return 1
    parts, rows = job.table("parts"), job.plan.rows
    logged = rows.get("failures", 0) + rows.get("events", 0)
    installed = rows.get("inventory", logged) * parts.height // max(parts["model"].n_unique(), 1)
    # The pairs are not counted yet. Their limit is the parts installed, which a large fleet's seldom come near.
    by_pairs = math.isqrt(4 * installed // _SHARD_ROWS)
    return min(max(logged // _SHARD_ROWS + 1, by_pairs), _MOST_SHARDS)


def shard_of_location(locations: pl.Series, stores: pl.DataFrame, shards: int) -> np.ndarray:
    """Each location's shard. A depot and all that it supplies share one."""
    top = locations.replace(stores["location"], stores["top"])
    return top.to_frame("top").select(stable_hash(pl.col("top")) % shards).to_series().to_numpy()


def _attribute(plan: Plan, name: str, setting: str) -> pl.Expr:
    """The devices' column that a setting names."""
    known = {"device_id": "device_id"} | {attribute: ATTRIBUTE + attribute for attribute in plan.attributes}
    folded = {attribute.lower(): source for attribute, source in known.items()}
    if source := known.get(name) or folded.get(name.strip().lower()):
        return column(source)
    nearest = "".join(f'Did you mean "{match}"? ' for match in get_close_matches(name, known, 1))
    raise SettingsError(
        f'{setting} names "{name}", which is no column of the {"inventory" if plan.settings.inventory else "log"}.\n'
        f"{nearest}The devices have: {', '.join(known)}."
    )


def _named_by_scenario(plan: Plan) -> dict[str, pl.Expr]:
    """For each scenario, whether it names a device."""
    return {
        f"struck_{index}": pl.all_horizontal(
            pl.col("in_service"),
            *(
                fold(_attribute(plan, name, f'"where" of scenario "{scenario.name}"'))
                .fill_null("")
                .is_in(fold(pl.lit(pl.Series(values, dtype=pl.String)).str.strip_chars()).implode())
                for name, values in scenario.where.items()
            ),
        )
        for index, scenario in enumerate(plan.settings.scenarios)
    }


def _demands(batch: Batch, devices: pl.DataFrame, start: int) -> pl.DataFrame:
    """The `device`, `model` and `hour` of each failure, and of each replacement with its part's `name` and `count`.

    A failure in an incident takes no spare, unless its row names the part.
    """
    own = batch.without_incidents.history.full
    failures = own.outages.where(own.failure)
    events = [pl.DataFrame({"device": failures.device, "start": failures.start})]
    if "part" in batch.rows:
        used = pl.col("quantity") if "quantity" in batch.rows else pl.lit(None, pl.Int64)
        replaced = batch.rows.filter("used", pl.col("part").is_not_null())
        replaced = replaced.select("device", "start", name="part", count=used)
        events.append(replaced.filter(replaced["start"] >= devices["lo"].gather(replaced["device"])))
    rows = pl.concat([pl.DataFrame(schema={"name": pl.String, "count": pl.Int64}), *events], how="diagonal_relaxed")
    # A failure that ends a unit's service takes its spare in the last hour of that service.
    moment = pl.min_horizontal("start", pl.col("hi") - 1)
    return (
        rows.hstack(devices.select("model", "lo", "hi")[rows["device"]])
        .filter(pl.col("lo") < pl.col("hi"))
        .select("device", "model", "name", pl.col("count").fill_null(1), hour=(moment - start) // MS_PER_HOUR)
    )


def _supply_delay_ms(batch: Batch) -> np.ndarray:
    """How long each device's restorations waited for parts, as far as the log says."""
    if "supply_delay" not in batch.rows:
        return np.zeros(batch.devices.height, dtype=np.int64)
    rows = batch.rows.filter("used", pl.col("kind") == KINDS.index("full"), ~pl.col("instant"))
    rows = rows.filter(rows["end"].to_numpy() <= batch.spells.final_hi[rows["device"].to_numpy()])
    delay = (rows["supply_delay"].fill_null(0) * MS_PER_HOUR).round()
    return np.bincount(rows["device"].to_numpy(), delay.to_numpy(), batch.devices.height).astype(np.int64)


def tally(job: Job, batch: Batch) -> None:
    """Leave the batch's sums by model and by part for the catalogue, and by location for the shards."""
    plan, place = job.plan, job.settings.spares.location
    struck = _named_by_scenario(plan)
    start, span = plan.window.start if plan.window else 0, span_hours(plan)
    location = _attribute(plan, place, "location under [spares]") if place else pl.lit(FLEET)
    model = column(ATTRIBUTE + "model") if "model" in plan.attributes else pl.lit(None, pl.String)
    exposed, (first, last) = pl.col("exposure_ms") > 0, batch.spells.exposed_hours()
    devices = batch.without_incidents.devices.select(
        *("in_service", "lo", "hi", "exposure_ms", "restorations", "restore_ms"),
        **struck,
        location=key(location),
        location_name=location,
        model=key(model),
        model_name=model,
        supply_ms=pl.Series(_supply_delay_ms(batch.without_incidents)),
        first=pl.when(exposed).then(pl.Series(first)).otherwise(0),
        last=pl.when(exposed).then(pl.Series(last)).otherwise(0),
    )
    sums = pl.col("in_service", *struck, "exposure_ms", "restorations", "restore_ms", "supply_ms")
    job.put("spares.models", devices.group_by("model").agg(pl.col("model_name").min(), sums.cast(pl.Int128).sum()))
    job.put("spares.locations", devices.group_by("location").agg(pl.col("location_name").min()))

    shards = shard_count(job)
    devices = devices.with_columns(shard=shard_of_location(devices["location"], read_stores(job), shards))
    fleet = devices.group_by("shard", "location", "model", "first", "last").agg(
        pl.col("in_service", *struck).cast(pl.Int64).sum(), devices=pl.len().cast(pl.Int64)
    )
    job.put("spares.fleet", fleet.drop("shard"), fleet["shard"].to_numpy(), shards)
    demands = _demands(batch, devices, start)
    _put_demands(job, demands, devices, shards)
    if span:
        put_timeline(job, fleet, demands, span)


def _put_demands(job: Job, demands: pl.DataFrame, devices: pl.DataFrame, shards: int) -> None:
    """Leave the counts of each model's failures and parts, and the demands for spares among them."""
    counts = demands.group_by("model", "name").agg(pl.sum("count"), tickets=(pl.col("count") > 0).cast(pl.Int64).sum())
    job.put("spares.parts", counts.with_columns(part=fold(pl.col("name"))))
    # Once a model's tickets name parts, its failures as such take none.
    naming = counts.drop_nulls("name")["model"].implode()
    demands = demands.filter(pl.col("name").is_not_null() | ~pl.col("model").is_in(naming), pl.col("count") > 0)
    places = devices.select("location", "shard")[demands["device"]]
    # Names are few beside the demands, so each is folded only once.
    names = counts.select(pl.col("name").drop_nulls().unique()).with_columns(part=fold(pl.col("name")))
    rows = demands.join(names, on="name", how="left", maintain_order="left").select("model", "hour", "part", "count")
    job.put("spares.demands", rows.with_columns(places["location"]), places["shard"].to_numpy(), shards)
