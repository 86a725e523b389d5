"""Tables that are in memory rather than in files, saved to the store so that tasks can read them like any input."""

import io
from typing import Any

import polars as pl
from xxhash import xxh3_128_hexdigest

from ..schemas.errors import ShapeError
from ..schemas.paths import SNAPSHOTS
from .files import InputFile, describe
from .store import Store


def _from_pandas(frame: Any) -> pl.DataFrame:
    frame = frame.reset_index(drop=not any(frame.index.names))
    columns = []
    for position, name in enumerate(frame.columns):
        values = frame.iloc[:, position]
        if str(values.dtype).startswith(("int", "float", "bool")):
            columns.append(pl.Series(str(name), values.to_numpy(), nan_to_null=True))
            continue
        try:
            columns.append(pl.from_pandas(values).alias(str(name)))
        except (ImportError, TypeError, ValueError):
            # Without pyarrow, or with cells of mixed types: the readers take text as they would from a file.
            cells = [None if absent else str(cell) for cell, absent in zip(values, values.isna(), strict=True)]
            columns.append(pl.Series(str(name), cells, pl.String))
    return pl.DataFrame(columns)


def as_polars(frame: Any, table: str) -> pl.DataFrame:
    """A Polars, pandas or Arrow table as a Polars frame."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if type(frame).__module__.partition(".")[0] == "pandas":
        return _from_pandas(frame)
    if hasattr(frame, "__arrow_c_stream__"):
        return pl.DataFrame(frame)
    raise ShapeError(f"{table} is a {type(frame).__name__}.\nGive a path, or a Polars, pandas or Arrow table.")


def snapshot(store: Store, frame: pl.DataFrame, name: str) -> InputFile:
    """Save a frame under a name made from its content, so that the same frame gives the same run."""
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer, compression="lz4")
    path = f"{SNAPSHOTS}/{xxh3_128_hexdigest(buffer.getbuffer())}.parquet"
    store.create(path, buffer.getvalue())
    return describe(store.locate(path), name)
