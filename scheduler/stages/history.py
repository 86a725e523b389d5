"""Stages of what happened: devices, outages, and their sums by group."""

from ...schemas.inputs import LOGS, PHASES
from ..stage import Args, Run, Stage, all_stages


def _batches(run: Run) -> list[Args]:
    if not any(table in run.plan.fields for table in ("inventory", *LOGS)):
        return []
    stages = all_stages()
    steps = sorted({name.split(".")[0] for name in run.plan.stages if stages[name].batch_step})
    return [{"steps": steps}] * run.plan.batches


def level_tasks(run: Run, *, unpublished: bool = False) -> list[Args]:
    """One task for each shard of each published level, if there are devices."""
    levels = [(i, level) for i, level in enumerate(run.plan.levels) if level.published or unpublished]
    tasks = [{"level": i, "shard": shard} for i, level in levels for shard in range(level.shards)]
    return tasks if run.markers["history.compute"] else []


def _by_group(table: str, label: str, *fields: str) -> Stage:
    """The stage of a table that has rows when a log has any of some fields."""

    def tasks(run: Run) -> list[Args]:
        return (
            level_tasks(run) if any(field in run.plan.fields.get(log, []) for log in LOGS for field in fields) else []
        )

    return Stage(f"{table}.reduce", label, tasks, writes=(table,), batch_step=True)


STAGES = [
    Stage("history.compute", "Outages and devices", _batches, writes=("devices", "outages", "source_lines")),
    Stage(
        "history.groups",
        "Groups",
        lambda run: level_tasks(run, unpublished=True),
        after=("history.compute",),
        writes=("groups",),
        last_first=True,
    ),
    _by_group("periods", "Periods", "device_id"),
    _by_group("causes", "Causes", "cause"),
    _by_group("phases", "Phases", "acknowledged_at", *PHASES),
]
