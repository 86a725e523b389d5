"""How bursty each location's demand for each part is, by the log."""

import numpy as np
import polars as pl

from ..job import Job
from ..methods.arrays import Floats
from ..methods.demand import Bursts, Exposure, bin_count, bursts, dispersion, local_excess
from .shard import Shard

# Fractions are summed as whole multiples of these, so that the order of the rows cannot matter.
_ONE = 2**30
_WEIGHTS = 2**10
_POOL = ["part_id", "is_depot"]


def _binned(shard: Shard, span: int, bins: np.ndarray) -> pl.DataFrame:
    """The `count` of demands, and the part of its square that is each demand's `alone`, by `pair` and `bin`."""
    demands = shard.demands.filter(pl.col("hour") < span)
    links = shard.streams.select("stream", "pair", "share", bins=bins[shard.links["pair"].to_numpy()])
    pieces = [pl.DataFrame(schema=dict.fromkeys(["pair", "bin", "count", "alone"], pl.Int64))]
    for (count,), alike in links.partition_by("bins", as_dict=True).items():
        pieces.append(
            demands.lazy()
            .join(alike.lazy(), on="stream", how="semi")
            .group_by("stream", bin=pl.col("hour") * count // span)
            .agg(pl.sum("count"))
            .join(alike.lazy(), on="stream")
            .group_by("pair", "bin")
            .agg(
                count=(pl.col("count") * (pl.col("share") * _ONE).round().cast(pl.Int64)).sum(),
                alone=(pl.col("count") * (pl.col("share") ** 2 * _ONE).round().cast(pl.Int64)).sum(),
            )
            .collect()
        )
    return pl.concat(pieces).sort("pair", "bin")


def _spans(shard: Shard, span: int, rate: Floats) -> pl.DataFrame:
    """When each `pair`'s devices were exposed, with a `weight` for their number and their model's rate."""
    pair = shard.links["pair"].to_numpy()
    weight = np.ceil(_WEIGHTS * rate / np.maximum(shard.total(rate)[pair], 1e-300)).astype(np.int64) + 1
    return (
        shard.fleet.select("location_id", "model_id", "devices", "first", pl.col("last").clip(upper_bound=span))
        .filter(pl.col("first") < pl.col("last"))
        .join(shard.links.select("location_id", "model_id", "pair", weight=weight), on=["location_id", "model_id"])
        .select("pair", "first", "last", weight=pl.col("weight") * pl.col("devices"))
    )


def measure_bursts(job: Job, shard: Shard, prefix: str, span: int) -> None:
    """Leave what the window's first `span` hours say of each pair, and the sums that pool it over the fleet."""
    rate = shard.link(f"{prefix}rate")
    bins = bin_count(span, shard.pairs["lead_time_h"].fill_null(span).to_numpy())
    pair, bin, count, alone = _binned(shard, span, bins).to_numpy().T
    owner, first, last, weight = _spans(shard, span, rate).to_numpy().T

    # The pairs' hours lie end to end on one axis.
    exposure, origin = Exposure(owner * span + first, owner * span + last, weight), pair * span
    start, end = (origin - (-edge * span // bins[pair]) for edge in (bin, bin + 1))
    share = exposure.within(start, end) / exposure.within(origin, origin + span)
    opened, closed = np.full(len(bins), span), np.zeros(len(bins), dtype=np.int64)
    np.minimum.at(opened, owner, first)
    np.maximum.at(closed, owner, last)
    exposed_bins = (closed - 1) * bins // span - opened * bins // span + 1
    found = bursts(pair, count / _ONE, alone / _ONE, share, exposed_bins.astype(float))

    own = pl.DataFrame(found._asdict()).with_columns(expected=shard.total(rate * shard.device_hours(0, span)))
    sums = pl.col("demands", "freedom"), pl.col("excess") * pl.col("freedom")
    pool = own.hstack(shard.pairs.select(_POOL)).group_by(_POOL)
    job.put(f"{prefix}bursts", own)
    job.put(f"{prefix}pool", pool.agg((value * _ONE).round().cast(pl.Int128).sum() for value in sums))


def variability(job: Job, shard: Shard, prefix: str = "") -> tuple[Floats, Floats]:
    """Each pair's dispersion, and the share by which its own rate exceeds the fleet's. With no log, 1 and 0."""
    if not job.markers("spares.measure"):
        return np.ones(shard.pairs.height), np.zeros(shard.pairs.height)
    own = job.own("spares.measure", f"{prefix}bursts")
    pool = job.gather("spares.measure", f"{prefix}pool").group_by(_POOL).sum()
    pooled = (
        shard.pairs.select(_POOL)
        .join(pool, on=_POOL, maintain_order="left")
        .select(pl.col(Bursts._fields).cast(pl.Float64) / _ONE)
        .with_columns((pl.col("excess") / pl.col("freedom")).fill_nan(0))
    )
    spread = dispersion(*(Bursts(*(frame[name].to_numpy() for name in Bursts._fields)) for frame in (own, pooled)))
    return spread, local_excess(own["demands"].to_numpy(), own["expected"].to_numpy(), spread)


def predictive(shard: Shard, means: Floats, doubt: Floats, spread: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of each pair's demand, from its links' means and the squared errors of their rates."""
    mean = shard.total(means)
    return mean, spread * (mean + shard.total(means**2 * doubt)) + (excess * mean) ** 2
