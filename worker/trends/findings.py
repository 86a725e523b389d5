"""Findings from the log: devices that fail too often, and groups that fail more and more."""

from collections import Counter
from functools import cache

import polars as pl

from ...schemas.display import counted, duration, number
from ...schemas.findings import Finding
from ..findings.finding import Row, describe, leave_findings, merge_leading
from ..runtime.job import Job
from .stages import FLAG_RATES, FLAG_TRENDS


def bad_actors(job: Job) -> list[Finding]:
    """Find the bad actors whose excess failures cost the most downtime."""
    chosen = merge_leading(job.each(FLAG_RATES, "worst"))
    has_causes = any("cause" in fields for fields in job.plan.fields.values())

    @cache
    def causes(batch: int) -> pl.DataFrame:
        outages = job.results("outages", ["device_id", "kind", "started_at", "cause", "incident_id"], part=batch)
        assert job.plan.window
        return outages.filter(
            pl.col("device_id").is_in(chosen["subject"].implode()),
            pl.col("kind") == "full",
            pl.col("started_at").dt.epoch("ms") >= job.plan.window.start,
            pl.col("cause").is_not_null(),
            pl.col("incident_id").is_null(),
        )

    def commonest_cause(row: Row) -> str:
        tally = causes(row["batch"]).filter(pl.col("device_id") == row["subject"]).group_by("cause").len()
        if tally.is_empty():
            return ""
        cause, times = tally.sort("len", "cause", descending=[True, False]).row(0)
        return f' The commonest cause is "{cause}" ({times:,} of them).' if times > 1 else ""

    def text(row: Row) -> str:
        peers = f"model {row['model']}" if row["model"] else "a device"
        usual = number(row["expected_failures"]) if row["expected_failures"] else "none"
        cost = f" Luck aside, the excess costs {duration(row['stake'])} of downtime." if row["stake"] else ""
        return (
            f"{row['subject']} failed {counted(row['failures'], 'time')}, where {usual} is usual for {peers} "
            "in as much uptime."
            f"{commonest_cause(row) if has_causes else ''}{cost} Look for a lasting fault, or replace it."
        )

    return describe("bad_actor", chosen, text, "device_rates")


def _new_failures(job: Job) -> int:
    """Count the failures of the groups that seem to have been installed in mid-window, at the level that has most."""
    by_level: Counter[int] = Counter()
    for marker in job.markers(FLAG_TRENDS):
        by_level[marker["args"]["level"]] += marker["summary"]["new_failures"]
    return max(by_level.values())


def worsening(job: Job) -> list[Finding]:
    """Find the worsening groups whose added failures cost the most downtime."""
    chosen = merge_leading(job.each(FLAG_TRENDS, "worst"))
    if chosen.is_empty():
        return []
    # Two levels can name the same devices, as the fleet and its only model do.
    same = ["laplace_u", "early_failures", "late_failures"]
    kept = chosen.filter(pl.col("depth") == pl.col("depth").min().over(same))
    # The fleet is no worse if its rise is no more than the failures of groups that seem to be new.
    new = _new_failures(job)
    kept = kept.filter((pl.col("depth") > 0) | (pl.col("late_failures") - new > pl.col("early_failures")))
    kept = kept.with_columns(pl.col("candidates") - (chosen.height - kept.height))
    dated = "in_service_from" in job.plan.fields.get("inventory", [])

    def text(row: Row) -> str:
        cost = f" The rise cost about {duration(row['stake'])} of downtime." if row["stake"] else ""
        doubt = "" if dated else " If devices were added, give their in_service_from dates in the inventory."
        return (
            f"Failures are rising {row['place']}: {row['late_failures']:,} in the second half of the devices' time in "
            f"service, after {row['early_failures']:,} in the first.{cost} Look for what changed.{doubt}"
        )

    return describe("worsening", kept, text, "trends")


def find(job: Job) -> None:
    """Leave this subject's findings for the ranking."""
    leave_findings(job, [*worsening(job), *bad_actors(job)])
