"""Rows among the data that are not data: blanks, rules, comments, totals, footers and repeated headers."""

import re

import polars as pl

from ...schemas.errors import DataError
from .headers import key
from .heading import distinct
from .sheet import LINE, positions
from .text import fold

_TOTAL = (
    r"(?:(?:grand |sub-? ?)?totals?|sum|average|итого|итог|всего|общий итог|сумма|разом|всього|усього|підсумок)"
    r"(?: ?:.*| \(.*| [0-9]+(?: .*)?| (?:for|of|rows|records|count|по|за|записей|записів)\b.*)?"
)
_COMMENT = r"(?:#+|//)(?: \D.*|[^\d\s].* .*)?"
_RULE = r"[-=_*+:| ]{3,}|```\w*"
_FOOTER = (
    r"\(?[0-9]+ (?:rows?|records?)\b.*|(?:report )?(?:generated|exported|printed)[ :].*|page [0-9].*"
    r"|(?:source|notes?):.*|end of (?:report|file)|сформирован.*|сформовано.*"
)
_OPENING = f"(?i)^(?:{_TOTAL}|{_COMMENT}|{_RULE}|{_FOOTER}|sep=.?)$"


def _is_furniture(row: list[str], headers: list[str], titles: list[str], keyed: list[int]) -> bool:
    filled = [fold(cell) for cell in row if cell]
    first, alone = filled[0], len(filled) == 1
    if list(map(key, distinct(row))) == list(map(key, headers)) or all(re.fullmatch(_RULE, cell) for cell in filled):
        return True
    if re.fullmatch(_COMMENT, first):
        return alone or first.startswith(("# ", "// "))
    if re.fullmatch(_TOTAL, first):
        # A device or a store may be called Total, but then it has more to it than numbers.
        others = [fold(row[at]) for at in keyed if row[at]]
        return all(cell == first or not re.search(r"[^\W\d]{2}", cell) for cell in others)
    return first in titles or (alone and bool(re.fullmatch(f"{_FOOTER}|sep=.?", first)))


def furniture(
    cells: pl.DataFrame, headers: list[str], titles: list[str], keyed: list[int], label: str
) -> tuple[pl.Series, list[tuple[int, str]]]:
    """The lines of the rows that are not data, and the line and first cell of those among them that say something.

    Args:
        titles: The first cell of each row above the header, which come again where exports are joined end to end.
        keyed: The columns that hold names.
    """
    names = positions(len(headers))
    stripped = [pl.col(name).str.strip_chars(" \t\r\n\xa0\ufeff").replace("", None) for name in names]
    first = cells[names[0]].str.strip_chars(" \t\r\n\xa0\ufeff")
    if first.has_nulls() or (first == "").any():
        first = cells.select(pl.coalesce(stripped)).to_series()
    blank = cells[LINE].filter(first.is_null())
    suspects = cells.filter(first.str.contains(_OPENING) | first.is_in([*headers, *titles]))
    found, folded_titles = [], list(map(fold, titles))
    for line, *row in suspects.select(LINE, *stripped).fill_null("").iter_rows():
        if _is_furniture(row, headers, folded_titles, keyed):
            found.append((line, next(filter(None, row))))
        elif len(headers) > 1 and sorted(row) == sorted(headers):
            raise DataError(
                f"{label}: line {line} is a second header, with the columns in another order.\n"
                "Keep the exports as separate files, and give them all as the table's path."
            )
    said = [(line, cell) for line, cell in found if cell not in headers and not re.fullmatch(_RULE, cell)]
    return pl.concat([blank, pl.Series(LINE, [line for line, _ in found], pl.UInt32)]), said
