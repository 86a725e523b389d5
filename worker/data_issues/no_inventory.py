"""The data issues of a fleet that only its log names, where a name may not be a device.

They are `no_inventory`, `device_per_row`, `shared_name` and `varying_attribute`.
"""

from typing import Any

import numpy as np
import polars as pl

from ...schemas.data_issues import FIRST_EXAMPLES, DataIssue, Example
from ...schemas.display import counted
from ...schemas.inputs import LOGS
from ...schemas.parents import STATED, is_parent
from ...schemas.plan import squash
from ...schemas.tasks import EXAMPLES, TaskSummary
from ..history.batch import Batch
from ..history.stages import COMPUTE
from ..ingest.reading_stages import SURVEY
from ..runtime.job import Job

# A log of this many rows is doubted if this share of them name a new device.
_LONG_LOG, _NEARLY_ALL = 50, 0.95


def _varying(batch: Batch, column: str) -> pl.DataFrame:
    """The `device_id`, `downtime_ms`, `rows` and sorted `values` of each device whose rows differ in a column."""
    rows = batch.rows.select("device", value=column).drop_nulls()
    device, one_row = rows["device"].to_numpy(), np.zeros(batch.devices.height, np.uint32)
    one_row[device] = np.arange(rows.height)
    suspects = rows["device"].filter(rows["value"] != rows["value"].gather(one_row[device]))
    found = (
        rows.filter(pl.col("device").is_in(suspects.unique().implode()))
        .group_by("device")
        .agg(rows=pl.len(), values=pl.col("value").unique().sort(), kinds=pl.col("value").str.to_lowercase().n_unique())
        .filter(pl.col("kinds") > 1)
    )
    return found.hstack(batch.devices.select("device_id", "downtime_ms")[found["device"]])


def from_batch(job: Job, batch: Batch) -> None:
    """Leave the numbers of tickets and of their devices, and the devices whose rows disagree about them."""
    devices = batch.rows["device"].filter(~batch.rows["event"]).to_numpy()
    job.put("named", pl.DataFrame({"rows": len(devices), "devices": np.count_nonzero(np.bincount(devices))}))
    for column in (name for name in batch.rows.columns if name.startswith(STATED)):
        name = column.removeprefix(STATED)
        if (is_parent(name) or name in job.plan.grouping) and (found := _varying(batch, column)).height:
            first = found.sort("device_id").head(EXAMPLES).select("device_id", pl.col("values").list.head(EXAMPLES))
            sums = {"devices": found.height, "rows": found["rows"].sum(), "downtime_ms": found["downtime_ms"].sum()}
            sums = {key: pl.lit(value, pl.Int64) for key, value in sums.items()}
            job.put(f"varying:{name}", first.with_columns(**sums))


def _longer_identifier(job: Job, name: str) -> dict[str, Any]:
    """The settings that make a column part of `device_id`, if every file of the logs has the same headers for both."""
    ways: dict[str, set[tuple[str, ...] | None]] = {}
    for survey in job.markers(SURVEY):
        layout = survey["summary"]
        if survey["args"]["table"] in LOGS and layout["rows"]:
            parent = [layout["headers"][at] for at in layout["details"]["attributes"].get(name, [])]
            parent = parent or [header for header in layout["headers"] if header == name]
            device = layout["mapping"]["device_id"]
            ways.setdefault(survey["args"]["table"], set()).add((*parent, *device) if parent and device else None)
    if any(len(own) > 1 or None in own for own in ways.values()):
        return {}
    return {log: {"columns": {"device_id": list(own.pop() or ())}} for log, own in ways.items()}


def _without_level(job: Job, name: str) -> dict[str, Any]:
    """The settings that break the tickets down by a column, in place of grouping devices by it."""
    levels = [level.attributes for level in job.plan.levels if level.published and name not in level.attributes]
    remedy: dict[str, Any] = {"group_by": [own[0] if len(own) == 1 else own for own in levels if own]}
    if failures := job.settings.failures:
        remedy["failures"] = {"breakdown_by": list(dict.fromkeys([*(failures.breakdown_by or []), name]))}
    return remedy


def _disagreements(job: Job, name: str) -> None:
    batches = list(job.each(COMPUTE, f"varying:{name}"))
    devices, rows, stake = (sum(batch[sums][0] for batch in batches) for sums in ("devices", "rows", "downtime_ms"))
    first = pl.concat(batches).sort("device_id").head(EXAMPLES).select("device_id", "values").rows()
    shown = [Example(text=f"{device} ({', '.join(values)})") for device, values in first]
    asked = squash(name) in [squash(own) for level in job.settings.group_by or [] for own in level]
    if is_parent(name):
        text = (
            f'{counted(devices, "name occurs", "names occur")} under more than one "{name}": {FIRST_EXAMPLES}. '
            "Each is taken for one device. If it stands for several, their outages are merged, and there are too few "
            "devices."
        )
        remedy = _longer_identifier(job, name)
        job.raise_issue(DataIssue("shared_name", name, text, remedy, rows=rows, stake_ms=stake, examples=shown))
    if name in job.plan.grouping and (asked or not is_parent(name)):
        text = (
            f'Devices are grouped by "{name}", but it differs among the rows of {counted(devices, "device")}: '
            f"{FIRST_EXAMPLES}. All of a device's outages count for the value in its latest row."
        )
        remedy = _without_level(job, name)
        job.raise_issue(DataIssue("varying_attribute", name, text, remedy, rows=rows, stake_ms=stake, examples=shown))


def _device_per_row(job: Job) -> None:
    rows, devices = job.gather(COMPUTE, "named").sum().row(0)
    if rows < _LONG_LOG or devices < _NEARLY_ALL * rows:
        return
    mappings = (own["summary"]["mapping"] for own in job.markers(SURVEY) if own["args"]["table"] == "failures")
    # Where the files' names give the devices, no column can have been mistaken for them.
    if headers := " + ".join(f'"{header}"' for header in next(mappings)["device_id"]):
        text = (
            f"The {rows:,} rows of the log name {devices:,} devices, so {headers} may be a ticket's number or a "
            "description. Then the number of devices, the MTBF and the availability mean nothing. "
            "Check which column is device_id, or add an [inventory]."
        )
        job.raise_issue(DataIssue("device_per_row", "failures", text, rows=rows, stake_share=1))


def examine(job: Job, fleet: TaskSummary) -> None:
    """Raise the issues that only all the batches together show."""
    if (events := job.settings.events) and events.max_gap and not job.settings.failures:
        effect = "each observed while it was polled. Devices that were never polled are missing."
    else:
        effect = (
            "each taken to be in service throughout. Devices that never failed are missing, which makes failure rates "
            "too high and availability too low."
        )
    text = (
        f"There is no inventory, so the fleet is the {counted(fleet['devices'], 'device')} that the log names, "
        f"{effect} Add an [inventory], with service dates if devices came and went."
    )
    job.raise_issue(DataIssue("no_inventory", "no inventory", text))
    _device_per_row(job)
    files = {name.partition(":") for marker in job.markers(COMPUTE) for name in marker["outputs"]}
    for name in sorted(column for kind, _, column in files if kind == "varying"):
        _disagreements(job, name)
