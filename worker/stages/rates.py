"""`device_rates`: each device beside its model.

The fleet-wide steps see only tallies: of devices by model, failures and rough uptime, and then of p-values.
"""

import numpy as np
import polars as pl

from ...schemas.inputs import ATTRIBUTE
from ...schemas.units import HOURS_PER_YEAR, MS_PER_HOUR
from ..batch import Batch
from ..findings.finding import leading
from ..job import Facts, Job
from ..methods.discoveries import discovery_threshold, tally
from ..methods.rates import excess_p_value, gamma_prior, outliers, posterior_rate

_MS_PER_YEAR = MS_PER_HOUR * HOURS_PER_YEAR
# Devices of one class have the same model and count, and uptimes within a fifth of each other.
_CLASS = ["model", "failures", "band"]
# A device that is dead on arrival has a failure in no uptime, which no rate explains. So the test credits each
# device with at least this share of its exposure.
_LEAST_UPTIME = 0.05


def from_batch(job: Job, batch: Batch) -> None:
    """Leave each device's sums, and their tally by class."""
    if not job.settings.has_log:
        return
    model = ATTRIBUTE + "model"
    devices = batch.devices.select(
        "failures",
        "uptime_ms",
        "exposure_ms",
        # No model has an empty name, so that stands for an unknown one.
        model=pl.col(model).fill_null("") if model in batch.devices else pl.lit(""),
        band=((pl.col("uptime_ms") + 1).log(2) * 4).cast(pl.Int16),
    )
    classes = devices.group_by(_CLASS).agg(pl.col("uptime_ms").sum(), devices=pl.len().cast(pl.Int64))
    job.put("rate_inputs", devices)
    job.put("rate_classes", classes)
    full, longest = batch.history.full, np.zeros(devices.height, np.int64)
    np.maximum.at(longest, full.outages.device, full.end - full.start)
    job.put("rate_labels", batch.devices.select("device_id", "downtime_ms").with_columns(longest_ms=longest))


def fit(job: Job) -> None:
    """Each model's prior, and the baseline that its devices are tested against."""
    classes = pl.DataFrame()
    for more in job.each("history.compute", "rate_classes"):
        both = pl.concat([classes, more.cast({"uptime_ms": pl.Int128})], how="diagonal")
        classes = both.group_by(_CLASS).sum()
    classes = classes.sort(_CLASS)
    model = classes["model"].rle_id().cast(pl.Int64).to_numpy()
    devices, failures = classes["devices"].to_numpy(), classes["failures"].to_numpy()
    years = classes["uptime_ms"].cast(pl.Float64).to_numpy() / devices / _MS_PER_YEAR

    sums = (np.bincount(model, devices * values) for values in (failures, failures**2.0, years, years**2))
    mean, variance = gamma_prior(*sums)
    aside = outliers(model, failures, years, devices)
    baselines = (
        classes.filter(~aside)
        .group_by("model", maintain_order=True)
        .agg(base_failures=(pl.col("failures") * pl.col("devices")).sum(), base_ms=pl.col("uptime_ms").sum())
    )
    job.put("models", baselines.with_columns(mean=mean, variance=variance))
    job.put("outliers", classes.filter(aside).select(*_CLASS, aside=True))


def compare(job: Job) -> Facts:
    """Smooth and test the devices of one batch."""
    devices = (
        job.own("history.compute", "rate_inputs")
        .join(job.gather("rates.fit", "models"), on="model", how="left", maintain_order="left")
        .join(job.gather("rates.fit", "outliers"), on=_CLASS, how="left", maintain_order="left")
    )
    in_baseline = pl.col("aside").is_null()
    failures, years, least, other_failures, other_years, mean, variance = (
        column.to_numpy()
        for column in devices.select(
            "failures",
            pl.col("uptime_ms") / _MS_PER_YEAR,
            pl.col("exposure_ms") * (_LEAST_UPTIME / _MS_PER_YEAR),
            pl.col("base_failures") - pl.col("failures") * in_baseline,
            (pl.col("base_ms") - pl.col("uptime_ms") * in_baseline).cast(pl.Float64) / _MS_PER_YEAR,
            "mean",
            "variance",
        )
    )
    credited = np.maximum(years, least)
    p_value = excess_p_value(failures, credited, other_failures, other_years)
    usual = np.divide(other_failures, other_years, out=np.full(len(years), np.nan), where=other_years > 0)
    rates = {
        "smoothed_rate_per_year": posterior_rate(failures, years, mean, variance),
        "expected_failures": usual * credited,
        "p_value": p_value,
        "failures": failures,
    }
    job.put("rates", pl.DataFrame(rates).with_columns(devices["model"]))
    job.put("tally", pl.DataFrame(tally(p_value), schema=["p_value", "count"], orient="col"))
    return {"tests": int(np.isfinite(p_value).sum())}


def decide(job: Job) -> Facts:
    """The p-value up to which a device is a bad actor."""
    tallies = job.gather("rates.compare", "tally")
    tests = sum(facts["tests"] for facts in job.facts("rates.compare"))
    return {"threshold": discovery_threshold(tallies["p_value"].to_numpy(), tallies["count"].to_numpy(), tests)}


def flag(job: Job) -> None:
    """Write one batch's `device_rates`, and leave its worst devices for the findings."""
    threshold = job.facts("rates.decide")[0]["threshold"]
    rates = job.own("history.compute", "rate_labels").hstack(job.own("rates.compare", "rates"))
    rates = rates.with_columns(bad_actor=pl.col("p_value") <= threshold)
    job.result("device_rates", rates, in_order=True)

    excess = pl.col("failures") - pl.col("expected_failures")
    # One very long outage is not what failing often costs, so the price of a failure leaves out the longest.
    price = (pl.col("downtime_ms") - pl.col("longest_ms")) / (pl.col("failures") - 1).clip(1) / MS_PER_HOUR
    # In a long log a small excess is beyond doubt, and still no reason to send anyone out.
    worst = rates.filter("bad_actor", excess >= pl.col("expected_failures")).with_columns(
        subject="device_id",
        stake=excess * price,
        weight=excess,
        batch=job.index,
    )
    job.put("worst", leading(worst))
