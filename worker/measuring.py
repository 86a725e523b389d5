"""Frames of sums, turned into frames of measures."""

import polars as pl

from ..schemas.plan import Plan
from .methods.measures import measures
from .methods.tally import SUMS


def with_measures(sums: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Put the measures in place of `SUMS`. With no log nothing is known, so there are none."""
    rest = sums.drop(SUMS)
    if not plan.settings.has_log:
        return rest
    arrays = {name: sums[name].cast(pl.Float64 if name.endswith("_ms") else pl.Int64).to_numpy() for name in SUMS}
    return rest.hstack(pl.DataFrame(measures(arrays, plan.settings.confidence, plan.timed)))
