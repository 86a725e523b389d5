"""Cells as clean text, and the words that stand for no value."""

import unicodedata
from collections.abc import Callable

import numpy as np
import polars as pl

from ...schemas.synonyms import NO_VALUE, listed
from ..identifiers import byte_rows

# No identifier is spelt like this, though one may be "NA" or "None".
_NOTHING = ["", *listed("-, --, ---, –, —, ?, ??, ???, NULL, null, Null, N/A, n/a, #N/A, #Н/Д, \\N")]
# These are no value either, where a time or a number is expected.
PLACEHOLDERS = frozenset([*map(str.lower, _NOTHING), *listed(NO_VALUE)])
# Joins the items of a list into one cell. Its invisible mark, which `tidy` drops, tells it from a comma in an item.
BETWEEN_ITEMS = ",\u2063 "
_INVISIBLE = "\u200b\u200e\u200f\u2060\u2063\ufeff"
# Those, no-break spaces, and accents that are stored apart from their letters.
_IRREGULAR = f"[{_INVISIBLE}\xa0\u0300-\u036f\u3099\u309a\u1160-\u11ff]"
_VISIBLE = str.maketrans("", "", _INVISIBLE)
# In a column of this many cells, the work on them outweighs the cost of a call.
LONG = 10_000
_GLANCE = 256
_LONGEST_NOTHING = max(len(word.encode()) for word in _NOTHING)


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type as a text file would have them. A whole number has no ".0", for it may be an identifier."""
    kind = cells.dtype
    if kind == pl.String:
        return cells
    if kind.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if kind.is_decimal():
        return cells.cast(pl.String).str.replace(r"\.0+$", "")
    if isinstance(kind, pl.Datetime):
        # The year is checked first, since Polars panics on one that it cannot print.
        cells = cells.set(cells.dt.epoch("d").abs() > 3_000_000, None)
        return cells.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Duration:
        return cells.dt.to_string("iso")
    if kind == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    if isinstance(kind, pl.List | pl.Array):
        lists = cells.arr.to_list() if isinstance(kind, pl.Array) else cells
        if not kind.inner.is_nested() and kind.inner not in (pl.Binary, pl.Duration):  # pyright: ignore
            return lists.cast(pl.List(pl.String)).list.join(BETWEEN_ITEMS)
    if kind == pl.Binary:
        try:
            return cells.cast(pl.String)
        except pl.exceptions.PolarsError:
            return cells.bin.encode("hex")
    if kind.is_nested():
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells.to_list()], pl.String)
    return as_text(cells.ext.storage()) if isinstance(kind, pl.BaseExtension) else cells.cast(pl.String)


def once_per_run(cells: pl.Series, read: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """What `read` makes of each cell. Where most cells repeat the one above, it is given only those that do not.

    That is so of a daily file's date, and of the times and the states of polls.
    """
    if len(cells) < LONG or not (cells.dtype == pl.String or cells.dtype.is_integer()):
        return read(cells)
    for part in (cells[:_GLANCE], cells):
        begins = part[1:].ne_missing(part[:-1])
        if begins.sum() > len(part) / 4:
            return read(cells)
    firsts = np.concatenate([[0], begins.arg_true().to_numpy() + 1])
    values = read(cells.gather(firsts))
    lengths = np.diff(firsts, append=len(cells))
    if values.dtype.is_integer() and not values.has_nulls():
        return pl.Series(values.name, values.to_numpy().repeat(lengths))
    return values.gather(np.arange(len(firsts), dtype=np.uint32).repeat(lengths))


def _is_plain(cells: pl.Series) -> bool:
    """Whether a long column is all ASCII with no spaces. Finding that out takes a third of the time of stripping it."""
    if len(cells) < LONG or cells.head(100).str.contains("[^!-~]").any():
        return False
    if (codes := byte_rows(cells)) is None:
        codes = np.frombuffer(cells.str.join("").cast(pl.Binary)[0], np.uint8)
    # As signed bytes, those beyond ASCII are negative.
    return bool(codes.view(np.int8).min(initial=127) > ord(" "))


def has_short(text: pl.Series, most: int) -> bool:
    """Whether any cell has at most so many bytes. It spares a search for short words in a column of long ones."""
    return isinstance(shortest := text.str.len_bytes().min(), int) and shortest <= most


def tidy(cells: pl.Series) -> pl.Series:
    """Text with no space around it, one spelling for each accent, and null for a blank or a mere dash."""
    cells = as_text(cells)
    if not _is_plain(cells):
        cells = cells.str.strip_chars()
        if cells.str.len_bytes().sum() != cells.str.len_chars().sum() and cells.str.contains(_IRREGULAR).any():
            cells = cells.str.replace_all(f"[{_INVISIBLE}]", "").str.replace_all("\xa0", " ", literal=True)
            cells = cells.str.strip_chars().str.normalize("NFC")
    if has_short(cells, _LONGEST_NOTHING) and (nothing := cells.is_in(_NOTHING)).any():
        return blanked(cells, nothing)
    return cells


def tidy_all(columns: list[pl.Series]) -> list[pl.Series]:
    """`tidy` of each column. Short ones are done as one, since a call costs more than a thousand cells do."""
    if len(columns) < 2 or len(columns[0]) >= LONG:
        return [tidy(cells) for cells in columns]
    rows, together = len(columns[0]), tidy(pl.concat([as_text(cells) for cells in columns], rechunk=True))
    return [together.slice(at * rows, rows) for at in range(len(columns))]


def blanked(cells: pl.Series, where: pl.Series) -> pl.Series:
    """Cells with null wherever `where` is true."""
    return pl.select(pl.when(where).then(None).otherwise(cells).alias(cells.name)).to_series()


def folded(cells: pl.Series) -> pl.Series:
    """Text as it is compared with keywords: lower case, plain digits and letters, single spaces."""
    plain = as_text(cells).str.normalize("NFKC").str.replace_all(f"[{_INVISIBLE}]", "")
    return plain.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()


def fold(text: str) -> str:
    """As `folded`, for one value."""
    plain = text if text.isascii() and text.isprintable() else unicodedata.normalize("NFKC", text).translate(_VISIBLE)
    return " ".join(plain.lower().split())


def quoted(text: str, most: int = 60) -> str:
    """A user's text for a message: on one line, in quotes, and not too long."""
    line = "".join(letter if letter.isprintable() else " " for letter in text[: most + 1])
    return f'"{line[:most]}…"' if len(line) > most else f'"{line}"'


def listing(names: list[str], most: int = 30) -> str:
    """Names for a message, each in quotes: the first `most` of them, and a count of the others."""
    shown = ", ".join(map(quoted, names[:most]))
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
