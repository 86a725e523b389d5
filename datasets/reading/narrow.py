"""Reading only the needed columns of a wide text file, and the whole of just a few of its rows.

Daily files of drives have dozens of columns, of which an inventory needs three, and a log needs all but only for the
few rows that `keep` lets through.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.inputs import LOGS
from . import records
from .fields import Parser
from .sheet import LINE, Place, positions

# With fewer columns to pass over, it does not pay.
_LEAST_UNREAD = 8
# The text is searched in parts that stay in the processor's cache.
_STEP = 1 << 19


def needed_columns(parser: Parser) -> list[int] | None:
    """The columns that have to be read for every row, or None if that is all of them, or nearly."""
    recipe, table = parser.recipe, parser.request.table
    if table != "inventory" and not (table in LOGS and recipe.keep):
        return None
    tests = (*recipe.keep, *recipe.keep_final, *recipe.drop_final)
    needed = {0, *(at for at, _ in tests), *(recipe.always_kept or ())[:2]}
    needed |= {at for own in (recipe.fields, recipe.secondary, recipe.attributes) for name in own for at in own[name]}
    return sorted(needed) if len(parser.headers) - len(needed) >= _LEAST_UNREAD else None


def _line_starts(text: bytes, delimiter: str, width: int) -> np.ndarray | None:
    """Where each line starts and the last one ends, or None if any line is not as wide as the header."""
    codes, feeds, bits = np.frombuffer(text, np.uint8), [], np.zeros(len(text) // 64 * 8 + 8, np.uint8)
    for at in range(0, len(codes), _STEP):
        part = codes[at : at + _STEP]
        feeds.append(np.flatnonzero(part == ord("\n")) + (at + 1))
        marks = np.packbits(part == ord(delimiter), bitorder="little")
        bits[at // 8 : at // 8 + len(marks)] = marks
    starts = np.concatenate([[0], *feeds, [len(codes)] * (not text.endswith(b"\n"))]).astype(np.int64)
    # The delimiters before each start are counted 64 bytes at a time.
    words, (word, bit) = bits.view("<u8"), np.divmod(starts, 64)
    before = np.bitwise_count(words).cumsum(dtype=np.int64)[word]
    before -= np.bitwise_count(words[word] >> bit.astype(np.uint64))
    return starts if (np.diff(before) == width - 1).all() else None


@dataclass(frozen=True)
class Narrow:
    """A piece in which every line is one whole row.

    Attributes:
        cells: As `sheet` describes them, but blank in the columns that were not read.
    """

    cells: pl.DataFrame
    _text: bytes
    _line_starts: np.ndarray
    _place: Place

    @classmethod
    def load(cls, text: bytes, place: Place, width: int, columns: list[int]) -> "Narrow | None":
        """Read some columns of UTF-8 text. None if it has quotes, or a line that is not as wide as the header."""
        if b'"' in text or (starts := _line_starts(text, place["delimiter"], width)) is None:
            return None
        schema = dict.fromkeys(positions(width), pl.String)
        try:
            reading = pl.scan_csv(text, has_header=False, separator=place["delimiter"], quote_char=None, schema=schema)
            cells = reading.select(map(str, columns)).collect()
        except (pl.exceptions.PolarsError, OSError):
            return None
        blank = pl.Series(dtype=pl.String).clear(cells.height)
        cells = pl.DataFrame([cells[name] if name in cells else blank.alias(name) for name in schema])
        whole = cells.height == len(starts) - 1
        return cls(cells.with_row_index(LINE, place["first"]), text, starts, place) if whole else None

    def widened(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Some of the `cells`' rows with all of their columns."""
        if rows.is_empty():
            return rows
        at, width, delimiter = (
            rows[LINE].to_numpy() - self._place["first"],
            self.cells.width - 1,
            self._place["delimiter"],
        )
        if len(at) > self.cells.height // 8:
            text, lines = self._text, self.cells.height
        else:
            bounds = zip(self._line_starts[at].tolist(), self._line_starts[at + 1].tolist(), strict=True)
            text = b"".join(self._text[start:end].removesuffix(b"\n") + b"\n" for start, end in bounds)
            lines, at = len(at), np.arange(len(at))
        cells = records.split_regular(text, delimiter, width, 1, lines)
        cells = records.split(records.records(text, delimiter, width, 1), delimiter, width) if cells is None else cells
        return cells.select(positions(width))[at].insert_column(0, rows[LINE])
