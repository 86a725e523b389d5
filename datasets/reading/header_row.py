"""Finding the header among the first rows of a sheet, under any titles and over any units."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...schemas.inputs import INPUTS
from ...schemas.settings.source import Source
from . import limits
from .header_synonyms import OWN, key, matches
from .looks import instead_of_names
from .sheet import Heading, Row
from .units import is_unit

_VALUE = re.compile(r"[-+]?\d[\d\s.,:/TZ+-]*(?:[AP]M)?")
_UNNAMED = re.compile(r"column \d+|Unnamed: \d+|__index_level_\d+__")
# A header may still be bettered by one this many rows further down.
_LOOK_ON = 8


class Fit(NamedTuple):
    """How well a row does as a table's header.

    Attributes:
        complete: It names every required field.
        known: The number of its cells that name a field.
        sure: One of those is a field's own name or is named in the settings, so it is hardly a value.
    """

    complete: bool
    known: int
    sure: bool


Judge = Callable[[Row], Fit]


@dataclass(frozen=True)
class Found:
    """A heading, the index of the first row under it, and a measure by which to compare it with others."""

    heading: Heading
    body: int
    merit: tuple[int, ...]


def judge_for(table: str, source: Source) -> Judge:
    """A judge of headers for one input table."""
    stated = {key(header): field for field, headers in source.columns.items() for header in headers}
    required = {name for name, field in INPUTS[table].items() if field.required} - source.constants.keys()

    def judge(row: Row) -> Fit:
        fields, known, sure = set(), 0, False
        for cell in filter(None, row[: limits.COLUMNS]):
            found = () if _VALUE.fullmatch(cell) else matches(table, cell)
            ranks = {match.field: match.rank for match in found if match.field not in source.columns}
            if stated and (spelling := key(cell)) in stated:
                ranks[stated[spelling]] = OWN
            fields.update(ranks)
            known += bool(ranks)
            sure |= OWN in ranks.values()
        return Fit(required <= fields, known, sure)

    return judge


def distinct(names: Row) -> list[str]:
    """Headers with a name for each column that has none, and a number after each that is repeated."""
    headers: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for column, name in enumerate(names, 1):
        header = name = " ".join(unicodedata.normalize("NFC", name).strip("\ufeff").split()) or f"column {column}"
        while header in headers:
            repeats[name] = repeats.get(name, 1) + 1
            header = f"{name} ({repeats[name]})"
        headers[header] = None
    return list(headers)


def is_unnamed(header: str) -> bool:
    return bool(_UNNAMED.fullmatch(header))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_wordy(row: Row) -> bool:
    return any(row) and not any(_VALUE.fullmatch(cell) for cell in row)


def _stacked(upper: Row, lower: Row) -> Row:
    """Two rows as one header: "Start" across "Date" and "Time" gives "Start Date" and "Start Time"."""
    names, across = [], ""
    for column in range(max(len(upper), len(lower))):
        top, bottom = (row[column] if column < len(row) else "" for row in (upper, lower))
        across = top or (across if bottom else "")
        names.append(f"{across} {bottom}".strip())
    return names


def _is_units(row: Row) -> bool:
    """Whether a row holds nothing but units. One-letter names, such as device "d" of model "m", are data."""
    cells = [cell for cell in row if cell.strip("-–—")]
    if len(cells) > 2 and cells == [str(number) for number in range(1, len(cells) + 1)]:
        return True  # Forms number their columns.
    marked = [cell for cell in cells if cell[0] + cell[-1] in ("()", "[]") or not cell.strip("$€£₴₽°#")]
    if not all(cell in marked or is_unit(cell) or cell.lower() in ("text", "id", "date") for cell in cells):
        return False
    return any(row) and (row[0] not in cells or row[0] in marked or (len(row[0]) > 3 and len(cells) > 1))


def _likeliest(rows: list[Row]) -> int:
    """Where the header is by shape alone: the first row of words that is about as full as the rows after it."""
    for at, row in enumerate(rows[: limits.HEAD_ROWS]):
        below = sorted(_filled(other) for other in rows[at + 1 : at + 20] if any(other))
        if _is_wordy(row) and (not below or _filled(row) >= 0.75 * below[len(below) // 2]):
            return at
    return next((at for at, row in enumerate(rows) if any(row)), 0)


def _best(rows: list[Row], judge: Judge) -> tuple[int, Fit]:
    best, fit, merit = 0, Fit(False, 0, False), (False, 0, 0)
    for at, row in enumerate(rows[: limits.HEAD_ROWS]):
        if fit.complete and at > best + _LOOK_ON:
            break
        other = judge(row)
        if other.known and (other_merit := (other.complete, other.known, _filled(row))) > merit:
            best, fit, merit = at, other, other_merit
    if fit.sure or fit.known > 1:
        return best, fit
    # One familiar word proves little: "Server" may be a value under a header that we do not know.
    likeliest = _likeliest(rows)
    if fit.known and (best <= likeliest or _filled(rows[best]) > _filled(rows[likeliest])):
        return best, fit
    return likeliest, judge(rows[likeliest])


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether a row has a time where the rows below it have theirs, as no header does."""
    timed = (at for at, cell in enumerate(row[: limits.COLUMNS]) if instead_of_names([cell]) == "times")
    return any(instead_of_names([other[at] for other in below if at < len(other)]) == "times" for at in timed)


def find_heading(rows: list[Row], judge: Judge) -> Found:
    """The heading in the first rows of a sheet, of which there is at least one.

    Where the data starts at once, the columns are named "column 1", "column 2" and so on.
    """
    at, fit = _best(rows, judge)
    names, top, body = rows[at], at, at + 1
    first = next((place for place, row in enumerate(rows) if any(row)), 0)
    headless = not (fit.complete or fit.sure) and all(_is_data(rows[own], rows[first + 1 :]) for own in {first, at})
    if headless:
        names, top, body, fit = [""] * len(rows[first]), first, first, Fit(False, 0, False)
    for upper in () if headless else (at, at - 1):
        if 0 <= upper < len(rows) - 1 and _filled(rows[upper]) > 1 and _is_wordy(rows[upper + 1]):
            stacked = _stacked(rows[upper], rows[upper + 1])
            if (other := judge(stacked))[:2] > fit[:2] and other.complete:
                names, fit, top, body = stacked, other, upper, upper + 2
    names = [re.sub(r"^#\s+(?=\w+$)", "", names[0]), *names[1:]]
    width = len(names)

    def padded(row: Row) -> Row:
        return row[:width] + [""] * (width - len(row))

    units = padded(rows[body]) if body < len(rows) and _is_units(rows[body]) else []
    body += bool(units)
    below = [row for row in rows[body:] if any(row)]
    titles = [list(filter(None, row))[:10] for row in rows[:top] if any(row)]
    heading = Heading(distinct(names), [padded(row) for row in below], units, titles)
    even = sum(len(row) == width for row in below) >= len(below) / 2
    return Found(heading, body, (fit.complete, fit.known, even and width > 1, width))
