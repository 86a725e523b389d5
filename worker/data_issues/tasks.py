"""Examining the fleet for data issues, and writing them as a table and as findings."""

from collections import Counter

import polars as pl

from ...datasets.frames import empty_result
from ...schemas.findings import Finding
from ...schemas.tasks import TaskSummary
from ..findings.finding import LIMIT, Row, leave_findings
from ..history.batch import Batch
from ..history.stages import GROUPS
from ..runtime.job import Job
from . import forgotten, long_outages, names, no_inventory, stray_times

# The codes whose subjects say by themselves what a finding is about.
_PLAIN_SUBJECTS = ("long_outage", "no_inventory", "unknown_devices", "forgotten_tickets", "rejected_rows")


def from_batch(job: Job, batch: Batch) -> None:
    """Raise what one batch shows by itself, and leave the rest for `examine`."""
    if job.settings.has_log:
        for module in (forgotten, stray_times, long_outages, names if job.settings.inventory else no_inventory):
            module.from_batch(job, batch)


def examine(job: Job) -> TaskSummary:
    """Raise the issues that take the whole fleet. The summary's `minor` codes are not worth a finding."""
    fleet, minor = next(summary["fleet"] for summary in job.summaries(GROUPS) if "fleet" in summary), []
    names.examine_models(job)
    if job.settings.has_log:
        long_outages.examine(job, fleet)
        stray_times.examine_events(job)
        if not job.settings.inventory:
            no_inventory.examine(job, fleet)
        elif names.examine_devices(job, fleet):
            minor.append("unknown_devices")
    return {"minor": minor}


def _silences(rows: list[Row]) -> list[Finding]:
    """One finding for all the silent ends of the logs. Sentences that several share are said once, at the end."""
    sentences = [sentence for row in rows for sentence in row["text"].removesuffix(".").split(". ")]
    text = ". ".join(reversed(dict.fromkeys(reversed(sentences)))) + ". Check the export, or the window."
    stake = sum(row["downtime_h_at_stake"] or 0 for row in rows)
    return [Finding("data", "silent log", text, stake or None)] if rows else []


def _findings(rows: list[Row]) -> list[Finding]:
    findings, seen = _silences([row for row in rows if row["code"] == "silent_log"]), Counter()
    for row in rows:
        seen[code := row["code"]] += 1
        if code != "silent_log" and seen[code] <= LIMIT:
            subject = row["subject"] if code in _PLAIN_SUBJECTS else f"{code.replace('_', ' ')}: {row['subject']}"
            findings.append(Finding("data", subject, row["text"], row["downtime_h_at_stake"]))
    return findings


def write(job: Job) -> None:
    """Write the rows that the scheduler has gathered, and leave them for the ranking of findings."""
    rows = job.args["rows"]
    job.result("data_issues", pl.DataFrame(rows, empty_result("data_issues", [], []).schema))
    leave_findings(job, _findings([row for row in rows if row["code"] not in job.args["minor"]]))
