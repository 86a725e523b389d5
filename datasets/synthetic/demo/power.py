"""The demo's power supply. Each region has a substation with two feeders, which pass its sites in turn."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from .estate import REGIONS, SITES_PER_REGION

Row = dict[str, Any]

SITES_PER_FEEDER = SITES_PER_REGION // 2
# Its feeders have no tie, so their far ends wait for every repair.
UNTIED_REGION = "North"

_TAKEOVER = {"maintenance_switch_time_h": 3, "repair_switch_time_h": 8, "cold_switch_time_h": 1}


def _channel(name: str, start: str, end: str, **fields: Any) -> Row:
    return {"channel_id": name, "from_node": start, "to_node": end, **fields}


def _substation(region: str) -> Iterator[Row]:
    """Two transformers, one of them switched off in summer, and the tie between the feeders' ends."""
    ends = "grid", f"{region}-bus"
    figures = {"failure_rate_per_year": 0.12, "mttr_h": 30, "maintenance_time_h": 48, "switch_time_h": 0.2, **_TAKEOVER}
    yield _channel(f"{region}-T1", *ends, **figures)
    yield _channel(f"{region}-T2", *ends, **figures, cold_time_h=2200, reserve_for=f"{region}-T1")
    if region != UNTIED_REGION:
        poles = (f"{region[0]}{number:02}-pole" for number in (SITES_PER_FEEDER, SITES_PER_REGION))
        yield _channel(f"{region}-tie", *poles, switch_time_h=1.5, switchgear="disconnect", normally_open=True)


def _site(site: str, region: str, number: int) -> Iterator[Row]:
    """A span of the feeder, the spur to the site, and its rectifiers. A hub's generator backs up its spur."""
    first = number % SITES_PER_FEEDER == 1
    yield _channel(
        f"{site}-line",
        f"{region}-bus" if first else f"{site[0]}{number - 1:02}-pole",
        f"{site}-pole",
        failure_rate_per_year=round(0.06 + 0.01 * (number * 7 % 5) + 0.001 * REGIONS[region], 3),
        mttr_h=6,
        switch_time_h=1,
        switchgear="breaker" if first else "disconnect",
    )
    spur = _channel(
        f"{site}-spur", f"{site}-pole", f"{site}-ac", failure_rate_per_year=0.08, mttr_h=5, switchgear="fuse"
    )
    if number == 1:
        takeover = {"switch_time_h": 0.05, **_TAKEOVER}
        yield spur | takeover
        generator = {"equipment_id": f"{site}-GN1", "reserve_for": f"{site}-spur"}
        yield _channel(f"{site}-generator", f"{site}-diesel", f"{site}-ac", **generator, **takeover)
    else:
        yield spur
    yield _channel(f"{site}-rectifiers", f"{site}-ac", f"{site}-dc", equipment_id=f"{site}-power")


def channels(sites: pl.DataFrame) -> pl.DataFrame:
    """The whole network."""
    rows = [row for region in REGIONS for row in _substation(region)]
    rows += [row for site in sites.select("site", "region", "number").iter_rows() for row in _site(*site)]
    return pl.DataFrame(rows, infer_schema_length=None)


def loads(sites: pl.DataFrame) -> pl.DataFrame:
    """Each site's equipment, by its meter, and each hub's cooling, by its rating."""
    equipment = sites.select(
        load_id=pl.col("site") + "-equipment",
        node=pl.col("site") + "-dc",
        customers="customers",
        cost_per_kwh=40,
        mean_kw=6 + pl.col("customers") // 200,
    )
    cooling = sites.filter(pl.col("number") == 1).select(
        load_id=pl.col("site") + "-cooling",
        node=pl.col("site") + "-ac",
        customers=0,
        cost_per_kwh=5,
        rated_kw=30,
        utilisation=0.55,
    )
    return pl.concat([equipment, cooling], how="diagonal_relaxed")
