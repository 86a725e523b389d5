"""Result rows as CSV and JSON."""

import polars as pl

from ..datasets.frames import column

_TIME = "%Y-%m-%dT%H:%M:%S%.3fZ"
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = r"^([=+\-@\t\r])"


def to_csv(rows: pl.DataFrame, *, header: bool = True) -> str:
    """CSV in which text that would open as a formula has an apostrophe before it."""
    texts = [name for name, type in rows.schema.items() if type == pl.String]
    rows = rows.with_columns(column(name).str.replace(_FORMULA, "'$1") for name in texts)
    rows.columns = pl.Series(rows.columns, dtype=pl.String).str.replace(_FORMULA, "'$1").to_list()
    return rows.write_csv(include_header=header, datetime_format=_TIME)


def to_json(rows: pl.DataFrame) -> str:
    """An array of objects, with times in ISO 8601."""
    return rows.with_columns(pl.col(pl.Datetime).dt.strftime(_TIME)).write_json()
