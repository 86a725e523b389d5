"""Result rows as CSV and JSON."""

from collections.abc import Iterator

import polars as pl

from ..datasets.frames import column

_SLICE = 20_000
_TIME = "%Y-%m-%dT%H:%M:%S%.3fZ"
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = r"^([=+\-@\t\r])"


def csv_pieces(rows: pl.DataFrame) -> Iterator[str]:
    """CSV in which text that would open as a formula has an apostrophe before it."""
    texts = [name for name, type in rows.schema.items() if type == pl.String]
    rows = rows.with_columns(column(name).str.replace(_FORMULA, "'$1") for name in texts)
    rows.columns = pl.Series(rows.columns, dtype=pl.String).str.replace(_FORMULA, "'$1").to_list()
    yield rows.clear().write_csv()
    yield from (piece.write_csv(include_header=False, datetime_format=_TIME) for piece in rows.iter_slices(_SLICE))


def json_pieces(rows: pl.DataFrame) -> Iterator[str]:
    """An array of objects, with times in ISO 8601."""
    yield "["
    for number, piece in enumerate(rows.iter_slices(_SLICE)):
        yield "," * (number > 0) + piece.with_columns(pl.col(pl.Datetime).dt.strftime(_TIME)).write_json()[1:-1]
    yield "]"
