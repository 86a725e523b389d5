"""Corrections of outages that events make. Those of `failures` are applied as each piece is read."""

import polars as pl

from ....datasets.corrections import correct
from ....datasets.identifiers import fold
from ....schemas.inputs import KINDS
from ..formulas.outages import OPEN
from .ledger import Ledger, count_lines


def _with_sequels(alarms: pl.DataFrame) -> pl.DataFrame:
    """Add `head`: for a row that continues an outage after unobserved time, the number of that outage's first row."""
    if "resumes_at" not in alarms:
        return alarms.with_columns(head=pl.lit(None, pl.UInt32))
    alarms = alarms.sort("device", *([fold(pl.col("alarm"))] if "alarm" in alarms else []), "kind", "start")
    continues = pl.col("resumes_at").shift().is_not_null()
    first = pl.when(~continues).then(pl.int_range(pl.len(), dtype=pl.UInt32)).forward_fill()
    return alarms.with_columns(head=pl.when(continues).then(first))


def correct_alarms(
    rows: pl.DataFrame, devices: pl.DataFrame, corrections: pl.DataFrame, ledger: Ledger
) -> pl.DataFrame:
    """Strike and change the paired events that corrections name by device and start. The ledger keeps the originals.

    What is said of an outage's first row holds for those that continue it. A new end takes their place.
    """
    among = rows["event"] & (rows["kind"] < len(KINDS))
    alarms = _with_sequels(rows.filter(among))
    fields = alarms.select(
        *(["cause"] if "cause" in alarms else []),
        device_id=devices["device_id"].gather(alarms["device"]),
        failed_at="start",
        restored_at=pl.when(pl.col("end") != OPEN).then("end"),
        kind=pl.Series(KINDS).gather(alarms["kind"]),
    )
    corrected = correct(fields, corrections)
    if corrected.originals.is_empty():
        return rows
    ledger.originals = corrected.originals.hstack(alarms[corrected.originals["row"]].select("piece", "line", "file"))
    new, head, unchanged = corrected.rows, alarms["head"], pl.repeat(False, alarms.height, eager=True)
    new_end, new_kind = (corrected.changed.get(name, unchanged) for name in ("restored_at", "kind"))
    kind = new["kind"].zip_with(new_kind | head.is_null(), new["kind"].gather(head))
    alarms = alarms.drop("head").with_columns(
        *(new[name] for name in ("cause", "corrected") if name in new),
        *(pl.when(~new_end).then(name) for name in ("ends_unobserved", "resumes_at") if name in alarms),
        start=new["failed_at"],
        end=new["restored_at"].fill_null(OPEN),
        kind=kind.cast(pl.Enum(KINDS)).to_physical().cast(pl.UInt8),
    )
    struck = new["struck"] | new["struck"].gather(head).fill_null(value=False)
    replaced = new_end.gather(head).fill_null(value=False) & ~struck
    ledger.count("filtered", alarms, struck)
    ledger.count("superseded", alarms, replaced)
    ledger.counts["events"]["struck"] += count_lines(alarms.filter(struck))
    alarms = alarms.filter(~(struck | replaced))
    alarms = ledger.reject(alarms, alarms["end"] < alarms["start"], "ends_before_start", devices)
    return pl.concat([rows.filter(~among), alarms], how="diagonal_relaxed")
