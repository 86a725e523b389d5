"""The `parts`, `stock` and `stores` tables, checked and keyed."""

import polars as pl

from ...datasets.identifiers import fold
from ...schemas.errors import DataError, SettingsError
from ..job import Job

# The one store of a run that names no location.
FLEET = "fleet"


def key(name: pl.Expr) -> pl.Expr:
    """What all spellings of a name share. It is empty for a blank."""
    return fold(name).fill_null("")


def some(names: pl.Series) -> str:
    """A few of some names, for a message."""
    names = names.unique().sort()
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(f'"{name}"' for name in names.head(3)) + more


def _first_repeat(rows: pl.DataFrame, keys: list[str]) -> tuple[dict, dict] | None:
    """The first two rows that share their keys."""
    repeats = rows.filter(pl.struct(keys).is_duplicated())
    if repeats.is_empty():
        return None
    same = repeats.join(repeats.head(1), on=keys, how="semi", maintain_order="left")
    return same.row(0, named=True), same.row(1, named=True)


def read_parts(job: Job) -> pl.DataFrame:
    """One row for each `model` and `part` key: `name`, `quantity`, `design` rate, `lead_time`, `unit_cost` and origin.

    A part that a model lists twice, as for two slots, is one part.
    """
    rows = (
        job.table("parts")
        .with_columns(
            pl.col("quantity").fill_null(1), model=key(pl.col("model")), part=key(pl.col("part")), name="part"
        )
        .filter(pl.col("quantity") > 0)
    )
    return rows.group_by("model", "part").agg(
        pl.col("name").min(),
        pl.col("quantity").sum(),
        pl.col("lead_time", "unit_cost").max(),
        pl.col("file", "line").first(),
        design=(pl.col("quantity") * pl.col("failure_rate")).sort().cum_sum().last() / pl.col("quantity").sum(),
    )


def read_stock(job: Job) -> pl.DataFrame:
    """The `on_hand` of each `location` and `part` key, with their spellings in `location_name` and `name`."""
    rows = (
        job.table("stock")
        .with_columns(location=key(pl.col("location")), part=key(pl.col("part")), location_name="location", name="part")
        .sort("location_name", "name", maintain_order=True)
        .unique(["location", "part", "on_hand"], keep="first", maintain_order=True)
    )
    if repeat := _first_repeat(rows, ["location", "part"]):
        first, second = repeat
        raise DataError(
            f'{second["file"]}: line {second["line"]}: "{second["location_name"]}" holds {second["on_hand"]} of '
            f'"{second["name"]}", but {first["on_hand"]} on line {first["line"]} of {first["file"]}.\n'
            "Keep one row for each location and part, with its whole stock."
        )
    if job.settings.spares.location is None and (rows["location"] != FLEET).any():
        job.warn(
            f'The stock at {some(rows["location_name"])} is counted as one store, "{FLEET}". To size each location '
            'apart, name its inventory column under [spares], as in location = "site".'
        )
        return rows.group_by("part").agg(
            pl.col("on_hand").sum(), pl.col("name").min(), location=pl.lit(FLEET), location_name=pl.lit(FLEET)
        )
    return rows


def read_stores(job: Job) -> pl.DataFrame:
    """The `depot` key and `transit_time` of each `location` key, with its `depth` and the `top` depot above it."""
    rows = (
        job.table("stores")
        .with_columns(key(pl.col("location")), key(pl.col("depot")), location_name="location", depot_name="depot")
        .sort("location_name", "depot_name", maintain_order=True)
        .unique(["location", "depot", "transit_time"], keep="first", maintain_order=True)
    )
    if repeat := _first_repeat(rows, ["location"]):
        first, second = repeat
        raise DataError(
            f'{second["file"]}: line {second["line"]}: "{second["location_name"]}" has another depot or transit time '
            f"on line {first['line']} of {first['file']}.\nKeep one row for each location."
        )
    if rows.height and job.settings.spares.location is None and FLEET not in rows["location"]:
        raise SettingsError(
            f"{rows['file'][0]} gives the locations' depots, but nothing says where each device is.\n"
            'Name the inventory\'s column under [spares], as in location = "site".'
        )
    rows = rows.with_columns(top="depot", depth=pl.lit(1, pl.Int64))
    # Each round doubles the distance climbed, so only a cycle is still climbing at the end.
    for _ in range(rows.height.bit_length() + 1):
        above = rows.select(top="location", higher="top", climbed="depth")
        climbing = rows.join(above, on="top", how="left", maintain_order="left")
        if climbing["higher"].null_count() == rows.height:
            return rows
        rows = climbing.with_columns(
            top=pl.coalesce("higher", "top"), depth=pl.col("depth") + pl.col("climbed").fill_null(0)
        ).drop("higher", "climbed")
    raise _cycle(rows)


def _cycle(rows: pl.DataFrame) -> DataError:
    """The error that names a cycle, once every `top` that has a depot of its own lies on one."""
    by_location = {row["location"]: row for row in rows.iter_rows(named=True)}
    cycle = [by_location[min(top for top in rows["top"] if top in by_location)]]
    while cycle[-1]["depot"] != cycle[0]["location"]:
        cycle.append(by_location[cycle[-1]["depot"]])
    path = " → ".join(row["location_name"] for row in [*cycle, cycle[0]])
    return DataError(
        f"{cycle[0]['file']}: line {cycle[0]['line']}: the depots form a cycle: {path}.\n"
        "Remove the row of the depot that orders from the supplier."
    )
