"""The quick way to read times whose digits all stand in the same places, as in 2025-01-31 08:00:00.

It is up to twice as quick as Polars' parser, which is otherwise the greatest cost of a CSV log. It reads a column only
if every cell is a real time in exactly its format, so whatever needs judging is left to that parser.
"""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..identifiers import byte_rows
from .text import blanked
from .zones import DAY

_LONG = 10_000
_RANGES = {"Y": (1900, 2199), "m": (1, 12), "d": (1, 31), "H": (0, 23), "M": (0, 59), "S": (0, 59)}
_USUAL = [sorted(parts) for parts in ("Ymd", "YmdHM", "YmdHMS")]
# The first day of each month of those years, and of the month after them, in days since 1970.
_MONTHS = np.arange("1900-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int32)


def _parts(codes: NDArray[np.uint8], format: str) -> dict[str, NDArray[np.int32]] | None:
    """The numbers in rows of bytes, by their letter in the format, if all fit it and lie in their range."""
    places = [token for token in re.findall("%.|.", format) for _ in range(4 if token == "%Y" else len(token))]
    if len(places) != codes.shape[1]:
        return None
    parts = {}
    for token, column in zip(places, codes.T.copy(), strict=True):
        if len(token) == 1:
            if not column.min() == column.max() == ord(token):
                return None
            continue
        column -= ord("0")  # What lies below wraps round, to above 9.
        if column.max() > 9:
            return None
        parts[token[1]] = parts[token[1]] * 10 + column if token[1] in parts else column.astype(np.uint16)
    fit = all(_RANGES[name][0] <= own.min() and own.max() <= _RANGES[name][1] for name, own in parts.items())
    return {name: own.astype(np.int32) for name, own in parts.items()} if fit else None


def padded_times(text: pl.Series, format: str) -> pl.Series | None:
    """A long column's times as milliseconds since 1970 on their own clock, or None if they cannot be read this way."""
    if len(text) - text.null_count() < _LONG or sorted(re.findall("%(.?)", format)) not in _USUAL:
        return None
    codes = byte_rows(text.fill_null(text.drop_nulls()[0]) if text.has_nulls() else text)
    if codes is None or (parts := _parts(codes, format)) is None:
        return None
    month = (parts["Y"] - 1900) * 12 + parts["m"] - 1
    day = _MONTHS.take(month) + parts["d"] - 1
    if (day >= _MONTHS[1:].take(month)).any():
        return None
    ms = day.astype(np.int64) * DAY
    ms += (parts.get("H", 0) * 3600 + parts.get("M", 0) * 60 + parts.get("S", 0)) * 1000
    times = pl.Series(text.name, ms)
    return blanked(times, text.is_null()) if text.has_nulls() else times
