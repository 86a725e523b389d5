"""The first two stages of every run, which read the inputs, and what the plan learns from them."""

import math
from typing import Any

from ..schemas.calendar import midnight, periods
from ..schemas.errors import SettingsError, ShapeError, suggestion
from ..schemas.inputs import LOGS, has_ends
from ..schemas.plan import Level, Plan, squash
from ..schemas.settings.fleet import Settings
from ..schemas.stage import Args, Run
from ..schemas.tasks import SKETCH
from ..schemas.units import hours
from ..schemas.version import build
from ..worker.ingest.accounting import check_rejected
from ..worker.ingest.coverage import has_filtered_rows, silences, window_of
from ..worker.ingest.pages import missing_pages
from ..worker.ingest.reading_stages import COVERAGE, FILTERED_TIMES, FIRST_SURVEY, SPLIT, SURVEY
from ..worker.tickets.early_stages import FOLLOW_MOVES
from .dispatch import Dispatcher
from .planning import RunRequest, digest
from .splitting import Layouts, Splitting, filtered_rows_count, no_devices, twin_files

_SHARD_GROUPS = 150_000
_SHARD_CELLS = 500_000
_SHARD_OUTAGES = 200_000_000


def _check_ends(files: list[tuple[str, dict[str, Any]]]) -> None:
    """A file that alone lacks its end column would pass for a list of open outages."""
    timed = {has_ends(layout["mapping"]): name for name, layout in files if layout["pieces"]}
    if len(timed) == 2:
        raise ShapeError(
            f"{timed[False]}: no column says when an outage ended, though one in {timed[True]} does.\n"
            "Give that column the same header in every file, or leave this file out."
        )


def _with_implied_gap(settings: Settings, files: list[tuple[str, dict[str, Any]]]) -> Settings:
    """The settings with the `max_gap` that the files of `[events]` imply, as saved answers of Prometheus do."""
    gaps = [gap for _, layout in files if (gap := layout["implied"].get("max_gap"))]
    if not gaps or not settings.events:
        return settings
    if others := [name for name, layout in files if layout["pieces"] and "max_gap" not in layout["implied"]]:
        raise ShapeError(
            f"{others[0]} is read with Prometheus's samples, each of which holds for one step only.\n"
            "Leave it out, or if it holds samples too, set max_gap under [events]."
        )
    events = settings.events.model_copy(update={"max_gap": max(gaps, key=hours)})
    return settings.model_copy(update={"events": events})


def _attributes(layouts: Layouts) -> list[str]:
    tables = ["inventory"] if "inventory" in layouts else LOGS
    found = (name for table in tables for _, layout in layouts.get(table, []) for name in layout["attributes"])
    return list(dict.fromkeys(found))


def _levels(plan: Plan, layouts: Layouts) -> list[Level]:
    known = {squash(name): name for name in plan.attributes}
    asked = plan.settings.group_by
    if asked is None:
        asked = [[name] for name in ("model", "site") if name in known]
    tables = [table for table in (["inventory"] if "inventory" in layouts else LOGS) if table in layouts]
    uses = dict.fromkeys(plan.settings.compare_by or [], "compare") | {name: "group" for own in asked for name in own}
    for name, use in uses.items():
        if squash(name) not in known and tables:
            file, layout = layouts[tables[0]][0]
            choices = plan.attributes if "inventory" in layouts else layout["headers"]
            raise SettingsError(f'{file} has no column "{name}" to {use} by.\n{suggestion(name, choices, "columns")}')
    groupings = [list(dict.fromkeys(known[squash(name)] for name in level)) for level in asked if tables]
    levels = [Level(attributes=list(names)) for names in dict.fromkeys(map(tuple, [[], *groupings]))]
    if len({level.name for level in levels}) < len(levels):
        raise SettingsError('"fleet" is the level of all devices together.\nRename that column to group by it.')
    if "model" in known and ["model"] not in groupings:
        levels.append(Level(attributes=["model"], published=False))
    return levels


def _distinct(run: Run, attribute: str) -> float:
    """About how many values an attribute has: the more there are, the smaller their k-th smallest hash."""
    smallest = sorted({hashed for summary in run.summaries(SPLIT) for hashed in summary["sketches"].get(attribute, [])})
    return len(smallest) + 1 if len(smallest) < SKETCH else SKETCH * 2**64 / smallest[SKETCH - 1]


def _with_shards(run: Run, level: Level) -> Level:
    plan = run.plan
    outages = plan.log_rows
    devices = plan.rows.get("inventory", outages)
    groups = min(devices, math.prod(_distinct(run, name) for name in level.attributes))
    cells = min(devices, groups * plan.batches)
    if plan.window and "periods" in plan.tables:
        cells *= len(periods(plan.window, plan.settings.period, plan.settings.timezone)[0])
    shards = max(groups / _SHARD_GROUPS, cells / _SHARD_CELLS, outages / _SHARD_OUTAGES)
    return level.model_copy(update={"shards": max(1, math.ceil(min(shards, groups)))}) if level.attributes else level


def _survey(request: RunRequest, dispatcher: Dispatcher) -> list[str]:
    """Survey every file, and return the digest of each one's version and of how it is read."""
    requests = {table: dispatcher.run.plan.request(table).model_dump_json() for table in request.files}
    keys = [digest(build(), vars(file), requests[table]) for table, file in request.inputs]
    tasks: list[Args] = [{"table": table, "input": vars(file)} for table, file in request.inputs]
    twins = twin_files(request)
    dispatcher.carry_out(FIRST_SURVEY, [tasks[at] for at in twins.values()], [keys[at] for at in twins.values()])
    for like, at in enumerate(twins):
        tasks[at]["like"] = like
    dispatcher.carry_out(SURVEY, tasks, keys)
    return keys


def _cover(request: RunRequest, dispatcher: Dispatcher) -> None:
    """Find what time the logs cover. A run that is resumed on a later day keeps what its first start found."""
    run, settings = dispatcher.run, request.settings
    filtered = filtered_rows_count(run.plan) and has_filtered_rows(run)
    tomorrow = midnight(request.hour, settings.timezone, days_later=1)
    times = {"hour": request.hour, "future": tomorrow, "rolling": request.rolling}
    dispatcher.carry_out(FILTERED_TIMES, [{}] * run.plan.batches * filtered)
    dispatcher.carry_out(COVERAGE, [times] * settings.has_log)


def read_inputs(request: RunRequest, dispatcher: Dispatcher) -> None:
    """Survey and split every input, and complete the run's plan."""
    run, plan = dispatcher.run, dispatcher.run.plan
    file_keys = _survey(request, dispatcher)
    layouts: Layouts = {table: [] for table in request.files}
    for (table, file), layout in zip(request.inputs, run.summaries(SURVEY), strict=True):
        layouts[table].append((file.name, layout))
    _check_ends(layouts.get("failures", []))
    plan.settings = _with_implied_gap(plan.settings, layouts.get("events", []))
    run.issues += [issue for table, files in layouts.items() for issue in missing_pages(table, files)]
    plan.fields = {
        table: list(dict.fromkeys(field for _, layout in files for field in layout["mapping"]))
        for table, files in layouts.items()
    }
    plan.attributes = _attributes(layouts)
    plan.levels = _levels(plan, layouts)

    splitting = Splitting(request, dispatcher, layouts, file_keys)
    splitting.split()
    check_rejected(run)
    plan.rows = dict.fromkeys(request.files, 0)
    for marker in run.markers(SPLIT):
        summary = marker["summary"]  # Of snapshots, the rows that differ count, and not each night's copy of them.
        plan.rows[marker["args"]["table"]] += summary.get("runs", sum(own["kept"] for own in summary["pieces"]))
    if plan.rows.get("inventory") == 0:
        raise no_devices(layouts)
    stated = plan.settings.events.values.get("state", {}) if plan.settings.events else {}
    plan.planned_ends = bool(stated.get("planned_end")) or any(
        piece.get("planned_ends") for piece in run.summaries(SPLIT)
    )
    _cover(request, dispatcher)
    plan.window = window_of(run, request.hour)
    if plan.window and splitting.polls.fit_to(plan.window):
        splitting.split()
    versions = any("versions" in marker["outputs"] for marker in run.markers(SPLIT))
    dispatcher.carry_out(FOLLOW_MOVES, [{}] * plan.batches * versions)
    plan.silences = [silence.text for silence in silences(run)]
    plan.levels = [_with_shards(run, level) for level in plan.levels]
