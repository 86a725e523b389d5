"""Doubts about the contracts' terms, and their calendars as a table."""

from collections.abc import Iterator

import polars as pl

from ....schemas.data_issues import DataIssue
from ....schemas.settings.contracts import ANY_PRIORITY, Contract
from ....schemas.tasks import TaskSummary
from ....schemas.units import MS_PER_HOUR
from ...history.stages import COMPUTE
from ...numerics.intervals import clip
from ...runtime.job import Job
from ..calendars import Calendar
from ..stages import COMPLEXES

# What a batch reports, in place of a setting, if any ticket of its log has several versions.
HAS_VERSIONS = "versions"
# For each setting that names values of the log: their field, and what follows if one is misspelt.
_LOG_TERMS = {
    "exclude_causes": ("cause", "so it excludes nothing"),
    "restore_within": ("priority", "so that limit applies to no ticket"),
    "pause_on": ("status", "so no clock stops for it"),
}


def _doubts(contract: Contract, seen: set[tuple[str, str]], *, covers: bool) -> Iterator[str]:
    """What is doubtful about a contract, given those of its terms that were `seen` in the inputs."""

    def unseen(setting: str, values: list[str]) -> str:
        return " or ".join(f'"{value}"' for value in values if (setting, value) not in seen)

    for name, values in contract.where.items():
        if missing := unseen(f"where.{name}", values):
            yield f"Nothing has the {name} {missing}, which its `where` names."
    if not covers:
        yield "It covers nothing that was in service, so it has no results."
    for setting, (field, consequence) in _LOG_TERMS.items():
        named = [value for value in getattr(contract, setting) if (setting, value) != ("restore_within", ANY_PRIORITY)]
        if missing := unseen(setting, named):
            yield f"The log never has the {field} {missing}, which its `{setting}` names, {consequence}."
    if contract.pause_on and (HAS_VERSIONS, "") not in seen:
        yield "No ticket in the log has an earlier version, so pauses that have ended are missing from its clocks."


def _calendar_rows(contract: Contract, calendar: Calendar) -> Iterator[pl.DataFrame]:
    for reason, times in (("maintenance", calendar.maintenance), ("holiday", calendar.holidays)):
        within_window = clip(times, int(calendar.edges[0]), int(calendar.edges[-1]))
        pieces, period, time = calendar.hours.stretches(within_window, calendar.edges)
        rows = pl.DataFrame({"started_at": pieces.start, "ended_at": pieces.end, "counted_h": time / MS_PER_HOUR})
        days = pl.Series(calendar.days).gather(period)
        yield rows.with_columns(contract=pl.lit(contract.name), period=days, reason=pl.lit(reason))


def check(job: Job) -> TaskSummary:
    """Raise an issue for each contract that names what the inputs never have, and write every contract's calendar.

    Returns:
        As `filled`, each contract's number with each of its shards that has any service.
    """
    terms, calendars = job.gather(COMPUTE, "contract_terms"), list[pl.DataFrame]()
    filled = set(job.gather(COMPUTE, "contract_shards").rows())
    for number, contract in enumerate(job.settings.contracts):
        seen = set(terms.filter(contract=number).drop("contract").rows())
        for summary in (own["summary"] for own in job.markers(COMPLEXES) if own["args"]["contract"] == number):
            seen |= {(setting, value) for setting, value in summary["seen"]}
            filled |= {(number, shard) for shard in summary["filled"]}
        if doubts := list(_doubts(contract, seen, covers=any(own == number for own, _ in filled))):
            text = f'Contract "{contract.name}" may not match the inputs. {" ".join(doubts)}'
            job.raise_issue(DataIssue("contract_terms", contract.name, text))
        calendars += _calendar_rows(contract, Calendar(contract, job.plan))
    job.result("service_calendars", pl.concat(calendars))
    return {"filled": sorted(filled)}
