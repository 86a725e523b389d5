"""`ageing` and `age_rates`, from the batches' sums by age."""

import numpy as np
import polars as pl

from ....datasets.identifiers import resolve
from ....schemas.units import HOURS_PER_YEAR, MS_PER_HOUR
from ...findings.finding import leave_findings
from ...history.stages import COMPUTE
from ...numerics.arrays import Floats
from ...numerics.burst_bounds import rate_bounds
from ...numerics.ragged import totals
from ...runtime.checks import some
from ...runtime.job import Job, published_columns
from ..findings import changes_with_age
from ..formulas.lives import MS_PER_DAY
from ..formulas.shape import (
    AGE_EDGES_DAYS,
    AgeBins,
    ageing_verdict,
    bin_dispersion,
    fit_shape,
    half_width,
    joined_bins,
)
from ..partial_sums import added
from .age_sums import is_renewed, may_be_renewed_unseen

_YEAR_MS = 365 * MS_PER_DAY
# An install date is no longer taken for a renewed unit's age if the mean unit should have failed this often since.
_UNSEEN_FAILURES = 0.5


def _gathered(job: Job, name: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    models = added(job.each(COMPUTE, f"age_models:{name}"), ["model"], pl.col("oldest").min(), pl.col("newest").max())
    return added(job.each(COMPUTE, f"age_bins:{name}"), ["model", "year", "bin"]), models


def _with_trusted_ages(job: Job) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The bins and the models, less the first lives of the models that were likely renewed before the log began."""
    stated = bins, models = _gathered(job, "stated")
    if not (models.height and may_be_renewed_unseen(job)):
        return stated
    summed = models.join(bins.group_by("model").agg(pl.sum("failures", "uptime_ms")), on="model", nulls_equal=True)
    unseen = pl.col("failures") / pl.col("uptime_ms").cast(pl.Float64) * MS_PER_DAY * pl.col("unseen_days")
    if (stale := summed.filter(unseen > _UNSEEN_FAILURES * pl.col("devices"), pl.col("unseen_days") > 0)).is_empty():
        return stated
    job.warn(
        f"Units of {some(stale['model'].fill_null('no model'))} were likely renewed before the log began, so ageing "
        "counts each from its first failure in the log. To count it sooner, give its last renewal as age_from."
    )
    is_stale = pl.col("model").is_in(stale["model"].implode(), nulls_equal=True)
    bins, models = (
        pl.concat([whole.filter(~is_stale), seen.filter(is_stale)]).sort("model", maintain_order=True)
        for whole, seen in zip(stated, _gathered(job, "seen"), strict=True)
    )
    return bins, models


def _age_bins(rows: pl.DataFrame, models: int, *strata: str) -> AgeBins:
    stratum = rows.select(pl.struct("number", *strata).rle_id()).to_series()
    numbers = (own.cast(pl.Int64).to_numpy() for own in (rows["number"], stratum, rows["bin"]))
    model, stratum, age = numbers
    failures, uptime = (rows[name].cast(pl.Float64).to_numpy() for name in ("failures", "uptime_ms"))
    return AgeBins(models, model, stratum, age, failures, uptime / MS_PER_HOUR)


def _rates(bins: AgeBins, names: pl.Series, confidence: float) -> pl.DataFrame:
    """The rows of `age_rates`."""
    joined = joined_bins(bins)
    first, last = np.flatnonzero(np.diff(joined, prepend=-1)), np.flatnonzero(np.diff(joined, append=len(joined)))
    model, failures, hours = bins.model[first], totals(joined, bins.failures, 0), totals(joined, bins.exposure, 0)
    years: Floats = np.where(hours > 0, hours / HOURS_PER_YEAR, np.nan)
    lower, upper = rate_bounds(failures, years, bin_dispersion(bins, joined)[model], confidence)
    since, until = AGE_EDGES_DAYS[bins.bin[first]], AGE_EDGES_DAYS[bins.bin[last] + 1]
    columns = {
        "model": names.gather(model),
        "age_from_days": since,
        "age_to_days": until,
        "failures": failures.astype(np.int64),
        "exposure_h": hours,
        "rate_per_year": failures / years,
        "rate_lower_per_year": lower,
        "rate_upper_per_year": upper,
        "cumulative_failures": failures / years * (until - since) / 365,
    }
    return pl.DataFrame(columns).with_columns(pl.col("cumulative_failures").cum_sum().over("model"))


def _check_names(job: Job, models: pl.Series) -> None:
    renewed = job.settings.ageing.renewed_on_failure if job.settings.ageing else False
    if isinstance(renewed, list):
        named = pl.Series(renewed, dtype=pl.String)
        if len(unknown := named.filter(resolve(named, models.drop_nulls()).is_null())):
            job.warn(f"renewed_on_failure under [ageing] names {some(unknown)}, which is no device's model.")


def fit(job: Job) -> None:
    """Write `ageing` and `age_rates`, and leave their findings."""
    by_year, models = _with_trusted_ages(job)
    if models.is_empty():
        return
    _check_names(job, models["model"])
    if by_year.is_empty():
        return
    by_year = by_year.join(models.select("model").with_row_index("number"), on="model", nulls_equal=True)
    by_year = by_year.select("number", "year", "bin", "failures", "uptime_ms").sort("number", "year", "bin")
    bins = _age_bins(added([by_year.drop("year")], ["number", "bin"]), models.height)
    shape, renewed = fit_shape(bins), is_renewed(models["model"], job.settings)
    half = half_width(bins, shape, job.settings.confidence)
    # Where all units are of one age, age and the calendar advance together and nothing can tell them apart.
    staggered = renewed | ((models["newest"] - models["oldest"]).to_numpy() >= _YEAR_MS)
    models = models.with_columns(
        failures=bins.total(bins.failures).astype(np.int64),
        shape=shape,
        shape_lower=shape - half,
        shape_upper=shape + half,
        shape_within_years=np.where(staggered, fit_shape(_age_bins(by_year, models.height, "year")), np.nan),
        verdict=ageing_verdict(bins, shape, half),
    ).fill_nan(None)
    rates = _rates(bins, models["model"], job.settings.confidence)
    job.result("ageing", published_columns(models, "ageing"))
    job.result("age_rates", rates)
    leave_findings(job, changes_with_age(models, rates))
