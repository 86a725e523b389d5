"""The findings of spares: models that wait too long for parts, and the `shortages` of stock."""

import polars as pl

from ...datasets.identifiers import resolve
from ...schemas.display import counted, duration, percent, stated
from ...schemas.findings import Finding
from ...schemas.settings.spares import BASELINE
from ..findings.finding import Row, describe, leading, leave_findings, span_h
from ..numerics.exact_sums import MILLIONTHS
from ..runtime.job import Job
from .shortages import short_stock


def starved_models(job: Job) -> list[Finding]:
    """Find the models that would meet their required availability but for the wait for spares."""
    targets = job.results("predictions", ["model", "required_availability"]).drop_nulls()
    if targets.is_empty():
        return []
    required = pl.col("required_availability")
    parts = [
        part.drop("model")
        .hstack(targets.select(pl.all().gather(resolve(part["model"], targets["model"]))))
        .filter(pl.col("availability") < required, pl.col("inherent_availability") >= required, scenario=BASELINE)
        .with_columns(gap=(required - pl.col("availability")) * pl.col("devices") * span_h(job))
        .group_by("model", "required_availability")
        .agg(MILLIONTHS.column_sum(pl.col("gap")), stores=pl.len(), lowest=pl.col("availability").min())
        for part in job.each_result("spares_availability")
    ]
    if not parts:
        return []
    starved = (
        pl.concat(parts)
        .group_by("model", "required_availability")
        .agg(pl.col("gap", "stores").sum(), pl.col("lowest").min())
        .with_columns(subject="model", stake=MILLIONTHS.value(pl.col("gap")))
    )

    def text(row: Row) -> str:
        return (
            f"Waiting for spares takes model {row['model']} below its required availability of "
            f"{stated(row['required_availability'])} at {counted(row['stores'], 'location')}, to as little as "
            f"{percent(row['lowest'])}. The gap is worth {duration(row['stake'])} of downtime. "
            "Shorten the lead times of its parts, or hold more: fill_rate under [spares] raises the recommended stock."
        )

    return describe("requirement", leading(starved), text, "spares_availability")


def find(job: Job) -> None:
    """Leave this subject's findings for the ranking."""
    leave_findings(job, [*starved_models(job), *short_stock(job)])
