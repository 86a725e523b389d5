"""The spells of a device that was moved, upgraded or replaced, for `explain` and for its page."""

import polars as pl

from ....datasets.results import Results
from ....schemas.display import DASH, duration, number
from ...declared import as_declared
from ...lookup import Device
from ...outline import Section, more
from ...pages.blocks import Card, Column, figure, table
from ...pages.view import View
from ...pages.wording import moment
from ...rows import Row, in_group


def _columns(results: Results, device: Device) -> list[Column]:
    """When each spell was, the attributes that changed, and its figures."""
    zone, label = results.manifest["settings"]["timezone"], as_declared(results).attribute_label
    changed = [name for name in results.manifest["attributes"] if device.spells[name].n_unique() > 1]
    return [
        Column("From", lambda row: moment(row["in_service_from"], zone), "whole"),
        Column("To", lambda row: moment(row["in_service_to"], zone), "whole"),
        *(Column(label(name), lambda row, name=name: row[name] or DASH) for name in changed),
        figure("Exposure", "exposure_h", duration),
        figure("Failures", "failures", number),
        figure("Downtime", "downtime_h", duration),
    ]


def spells_section(results: Results, device: Device, limit: int) -> list[Section]:
    """The latest spells as a section of `explain`, if there are several."""
    if device.spells.height < 2:
        return []
    shown = table(device.spells.tail(limit).to_dicts(), *_columns(results, device))
    rows, headers = [[cell.text for cell in row] for row in shown.rows], [column.title for column in shown.columns]
    return [Section("Spells", rows, headers, remark=more(device.spells.height, limit))]


def spells_card(view: View, device: Device, limit: int) -> Card | None:
    """The same as a card of the device's page."""
    if device.spells.height < 2:
        return None
    shown = table(device.spells.tail(limit).to_dicts(), *_columns(view.results, device))
    note = "Each spell counts under its own attributes. An outage is a failure of the spell in which it began."
    return Card("Spells", note, [shown], "full", more=view.more("spells", f"device_id:={device.device_id}"))


def devices_within(results: Results, group: Row) -> pl.LazyFrame:
    """The `device_id`, `failures` and `downtime_h` of each device, for the time that it had a group's attributes."""
    figures = pl.col("failures", "downtime_h")
    if not results.rows("spells"):
        return results.scan("devices").filter(True, *in_group(group)).select("device_id", figures)
    return results.scan("spells").filter(True, *in_group(group)).group_by("device_id").agg(figures.sum())
