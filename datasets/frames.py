"""Polars frames: the types of the tables that `schemas` describes, and naming and numbering their keys."""

import io
import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..schemas import inputs, results

INPUT_TYPES: dict[inputs.Type, pl.DataType] = {
    "text": pl.String(),
    "choice": pl.String(),
    "time": pl.Int64(),
    "count": pl.Int64(),
    "duration": pl.Float64(),
    "rate": pl.Float64(),
    "number": pl.Float64(),
    "share": pl.Float64(),
    "flag": pl.Boolean(),
}


RESULT_TYPES: dict[results.Type, pl.DataType] = {
    "text": pl.String(),
    "int": pl.Int64(),
    "index": pl.UInt32(),
    "float": pl.Float64(),
    "bool": pl.Boolean(),
    "time": pl.Datetime("ms", "UTC"),
    "date": pl.Date(),
}


def column(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` would take a user's `*` or `^a$` for a pattern."""
    pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return pl.col(f"^{pl.escape_regex(name)}$" if pattern else name)


def numbered_keys(rows: pl.DataFrame) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The distinct rows in order, and each row's number among them. A null is a value like any other."""
    names, indexed = [column(name) for name in rows.columns], rows.with_row_index("")
    first = indexed.select(pl.first().first().over(names)).to_series().to_numpy()
    # Tasks already fill the cores, and on one thread Polars sorts text with a third of the work.
    keys = indexed.filter(first == np.arange(rows.height)).sort(names, multithreaded=False)
    numbers = np.empty(rows.height, np.int64)
    numbers[keys.drop_in_place("").to_numpy()] = np.arange(keys.height)
    return keys, numbers[first]


def conform(
    frame: pl.DataFrame, table: str, attributes: list[str], grouping: list[str], *, keep_enums: bool = False
) -> pl.DataFrame:
    """A frame as a result table stores it: the table's columns alone, in order and typed, with null for the undefined.

    The frame has our columns under their declared names, and the attributes with the prefix `inputs.ATTRIBUTE`.
    With `keep_enums`, text that is an Enum stays one, for `parquet_bytes`, and absent text is one too.
    """
    sources = {results.attribute_column(name): inputs.ATTRIBUTE + name for name in attributes}
    sources |= {stored: name for name, stored in results.stored_names(table, attributes).items()}
    wanted = results.columns_of(table, attributes, grouping)
    if not frame.width:  # Most runs leave most tables empty.
        return pl.DataFrame(schema={name: RESULT_TYPES[type] for name, type in wanted.items()})
    present = frame.to_dict()

    def values(name: str, type: results.Type) -> pl.Series:
        source = sources[name]
        if source not in present:
            dtype = pl.Enum([""]) if keep_enums and type == "text" else RESULT_TYPES[type]
            return pl.Series(name, dtype=dtype).clear(frame.height)
        if keep_enums and type == "text" and present[source].dtype == pl.Enum:
            return present[source].alias(name)
        series = present[source].alias(name)
        series = series if series.dtype == RESULT_TYPES[type] else series.cast(RESULT_TYPES[type])
        if type == "float" and not math.isfinite(series.sum()):
            return series.zip_with(series.is_finite(), pl.Series([None], dtype=pl.Float64))
        return series

    return pl.DataFrame([values(name, type) for name, type in wanted.items()])


def as_enum(texts: pl.Series) -> pl.Series:
    """Text as an Enum of its own values, which is cheap to repeat and to write."""
    return texts.cast(pl.Enum(texts.drop_nulls().unique(maintain_order=True)))


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    """A frame as a Parquet file, in which an Enum is plain text.

    Parquet holds repeated text as numbers anyway, and an Enum, which has them already, is written in half the time.
    Only the file's note of its Arrow types would tell the two apart, so it gets the note that text would have.
    """
    note: dict[str, str] = {}
    if pl.Enum in frame.dtypes:
        as_text = frame.clear().cast({pl.Enum: pl.String})
        as_text.write_parquet(
            io.BytesIO(), metadata=lambda file: note.update({"ARROW:schema": file.arrow_schema}) or {}
        )
    # Every row group repeats all the values of an Enum, so one with many takes longer groups.
    values = [len(dtype.categories) for dtype in frame.dtypes if isinstance(dtype, pl.Enum)]
    buffer, rows = io.BytesIO(), max(1 << 17, 16 * max(values, default=0))
    frame.write_parquet(buffer, compression="snappy", row_group_size=rows, metadata=note or None)
    return buffer.getvalue()


def read_result(parquet: bytes, table: str, attributes: list[str], columns: list[str] | None = None) -> pl.DataFrame:
    """Read a stored part of a result table, or some `columns` of it, with our columns under their declared names."""
    working = results.working_names(table, attributes)
    stored = {name: stored for stored, name in working.items()}
    wanted = columns and [stored.get(name, name) for name in columns]
    return pl.read_parquet(parquet, columns=wanted).rename(working, strict=False)


def empty_result(table: str, attributes: list[str], grouping: list[str]) -> pl.DataFrame:
    """A result table with no rows, whose columns are named as `read_result` names them."""
    empty = conform(pl.DataFrame(), table, attributes, grouping)
    return empty.rename(results.working_names(table, attributes), strict=False)
