"""One batch of devices with its outages, as `history.compute` hands it to each stage's `from_batch`."""

from dataclasses import dataclass, field

import polars as pl

from .methods.outages import Outages


@dataclass
class Batch:
    """All times are Int64 milliseconds since 1970, and a device is known by its row number in `devices`.

    Attributes:
        devices: In `device_id` order. `device_id`, `in_inventory`, each attribute under its prefix (`@model`),
            `in_service` (at the window's end, or today), the exposure [`lo`, `hi`), and the Int64 sums `exposure_ms`,
            `uptime_ms`, `downtime_ms`, `planned_ms`, `partial_ms`, `failures`, `partial_failures`, `restorations`,
            `partial_restorations`, `open_outages`, `restore_ms` and `partial_restore_ms`. With no log they are all 0.
        rows: The log's rows that count, in no set order: repeats, filtered and rejected rows are gone, and events are
            paired. `device`, `start`, `end` (`OPEN` if open, `start` for an instant), `kind` (an index of `KINDS`),
            `instant`, `used` (it touches the device's exposure), `file` and `line`; and, where the log has them,
            `cause`, `part`, `customers`, `acknowledged_at` and the phases, in hours.
        full: The merged outages that belong to their device's exposure, uncut, by device and then time.
            Those of `partial` and `planned` are alike.
        stale: The `device`, `start`, `file` and `line` of each forgotten open row that became an instant.
    """

    devices: pl.DataFrame
    rows: pl.DataFrame
    full: Outages
    partial: Outages
    planned: Outages
    stale: pl.DataFrame
    # For `rollup`, which numbers each level's groups once.
    groups: dict[str, tuple[pl.DataFrame, pl.Series]] = field(default_factory=dict)
