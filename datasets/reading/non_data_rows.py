"""Rows among the data that are not data: blanks, rules, comments, totals, footers and repeated headers."""

import re

import polars as pl

from ...schemas.errors import DataError
from .fields import Parser
from .header_row import distinct
from .header_synonyms import key
from .sheet import LINE, positions
from .text import fold

_TOTAL = (
    r"(?:(?:grand |sub-? ?)?totals?|sum|average|итого|итог|всего|общий итог|сумма|разом|всього|усього|підсумок)"
    r"(?: ?:.*| \(.*| [0-9]+(?: .*)?| (?:for|of|rows|records|count|time|hours|downtime|duration|failures"
    r"|outages|tickets|incidents|по|за|записей|записів|часов|годин|простой|простій|отказов|відмов)\b.*)?"
)
_COMMENT = r"(?:#+|//)(?: \D.*|[^\d\s].* .*)?"
_AMOUNT = r"\d[\d\s.,:]*(?: [^\W\d]+\.?)?"
_DATED = r"\d+([-./])\w+\1\d+"
_RULE = r"[-=_*+:| ]{3,}|```\w*"
_FOOTER = (
    r"\(?[0-9]+ (?:rows?|records?)\b.*|(?:report )?(?:generated|exported|printed)[ :].*|page [0-9].*"
    r"|(?:source|notes?):.*|end of (?:report|file)|сформирован.*|сформовано.*"
)
_OPENING = f"(?i)^(?:{_TOTAL}|{_COMMENT}|{_RULE}|{_FOOTER}|sep=.?)$"
_SPACES = " \t\r\n\xa0\ufeff"


def _name_columns(parser: Parser) -> tuple[list[int], list[int]]:
    """The columns that hold names, and those of them in which a data sheet may label a subtotal."""
    fields = [(parser.field(name), columns) for name, columns in parser.recipe.fields.items()]
    names = [at for field, columns in fields if field.type == "text" for at in columns]
    names += [at for columns in parser.recipe.attributes.values() for at in columns]
    subtotalled = parser.request.table in ("parts", "symptoms", "steps", "stock")
    return names, names if subtotalled else []


def _is_non_data(row: list[str], parser: Parser) -> bool:
    filled = [cell for cell in row if cell]
    first, alone = fold(filled[0]), len(filled) == 1
    names, subtotals = _name_columns(parser)
    if list(map(key, distinct(row))) == list(map(key, parser.headers)) or filled[:10] in parser.recipe.titles:
        return True
    if all(re.fullmatch(_RULE, cell) for cell in filled) or any(
        re.fullmatch(_TOTAL, fold(row[at])) for at in subtotals
    ):
        return True
    if re.fullmatch(_COMMENT, first):
        return alone or first.startswith(("# ", "// "))
    if re.fullmatch(_TOTAL, first):
        if len(row) == 1:
            return not first.isalpha()  # In a mere list of names, a total has its count.
        # A device or a store may be called Total, but then it has more to it than amounts.
        times = [row[own[0]] for name, own in parser.recipe.fields.items() if parser.field(name).type == "time"]
        dated = any(re.match(_DATED, cell) for cell in times)
        return not dated and all(row[at] in ("", filled[0]) or re.fullmatch(_AMOUNT, row[at]) for at in names)
    return alone and bool(re.fullmatch(f"{_FOOTER}|sep=.?", first))


def commented_out(cells: pl.DataFrame, parser: Parser) -> pl.Series | bool:
    """Which of a log's rows begin with "# " where a device or a ticket belongs. False if none can."""
    named = any(0 in parser.recipe.fields.get(name, ()) for name in ("device_id", "ticket_id"))
    # Looking at the least cell is three times quicker, and nearly always enough.
    return named and str(cells["0"].min()) < "$" and cells["0"].str.starts_with("# ").fill_null(False)


def _opens_oddly(first: pl.Series, parser: Parser) -> pl.Series:
    return first.str.contains(_OPENING) | first.is_in([*parser.headers, *(title[0] for title in parser.recipe.titles)])


def may_be_no_data(cells: pl.DataFrame, parser: Parser) -> pl.DataFrame:
    """The rows of a log or an inventory whose first cell does not show that they are data."""
    if cells.is_empty():
        return cells
    # Where the first cell is the file's date, one look is enough.
    first = (cells["0"][:1] if cells["0"].eq_missing(cells["0"][0]).all() else cells["0"]).str.strip_chars(_SPACES)
    return cells.filter((_opens_oddly(first, parser) | (first == "")).fill_null(value=True))


def non_data_rows(cells: pl.DataFrame, parser: Parser) -> tuple[pl.Series, list[tuple[int, str]]]:
    """The lines of the rows that are not data, and the line and first cell of those among them that say something."""
    headers = parser.headers
    stripped = [pl.col(name).str.strip_chars(_SPACES).replace("", None) for name in positions(len(headers))]
    first = cells["0"].str.strip_chars(_SPACES)
    if first.has_nulls() or (first == "").any():
        first = cells.select(pl.coalesce(stripped)).to_series()
    suspect = _opens_oddly(first, parser)
    for at in _name_columns(parser)[1]:
        suspect |= cells[str(at)].str.contains(rf"(?i)^\s*{_TOTAL}\s*$")
    found = []
    for line, *row in cells.filter(suspect).select(LINE, *stripped).fill_null("").iter_rows():
        if _is_non_data(row, parser):
            found.append((line, next(filter(None, row))))
        elif len(headers) > 1 and sorted(row) == sorted(headers):
            raise DataError(
                f"{parser.label}: line {line} is a second header, with the columns in another order.\n"
                "Keep the exports as separate files, and give them all as the table's path."
            )
    said = [(line, cell) for line, cell in found if cell not in headers and not re.fullmatch(_RULE, cell)]
    blank = cells[LINE].filter(first.is_null())
    return pl.concat([blank, pl.Series(LINE, [line for line, _ in found], pl.UInt32)]), said
