"""What a column holds, as far as its values show."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Literal

import polars as pl

from ....schemas.settings.source import Source
from .. import times
from ..looks import is_clock, is_duration, look_of
from ..text import PLACEHOLDERS, fold, folded
from ..zones import DAY
from . import header_words
from .vocabulary import Words

Content = Literal["nothing", "moment", "date", "clock", "duration", "integer", "measurement", "sentence", "name"]

ORDERS = ("dmy", "mdy")
_GLANCE = 200
_INTEGER = re.compile(r"\d+(\.0+)?")
_NUMBER = re.compile(r"[-+$€£]? ?(\d{1,3}([ ,.]\d{3})+|\d*)([.,]\d+)?(e[-+]?\d+)? ?(%|[km]wh?|kv|°[cf]?)?")
_MOST_CATEGORIES = 30
_LONGEST_CATEGORY = 48
_TIMELY = Words(header_words.TIME, header_words.START, header_words.END, header_words.REPORTED, header_words.CLOSED)


def instants(cells: pl.Series, order: str) -> pl.Series:
    """Cells as milliseconds since 1970, with slashed dates read in the given order."""
    return times.without_zero_dates(times.instants(cells, times.Clock(Source(), "UTC", order, lambda: order)))


def share(flags: pl.Series) -> float:
    """The share of the known flags that are true, or 0 if none is known."""
    return flags.sum() / flags.count() if flags.count() else 0.0  # pyright: ignore[reportReturnType]


def _is_sentence(value: str) -> bool:
    """Whether a value reads as prose. Names may be long too, but few of their words are in lower case."""
    found = value.split()
    lower = sum(word.islower() and word[0].isalpha() for word in found)
    return len(value) > 90 or (len(found) >= 5 and lower >= 0.6 * len(found))


class Column:
    """The first cells of a column, as clean text."""

    def __init__(self, cells: pl.Series, place: int) -> None:
        self.cells, self.header, self.place = cells, cells.name, place

    def says(self, some: Words) -> bool:
        return some.in_(self.header)

    @cached_property
    def distinct(self) -> int:
        return self.cells.drop_nulls().n_unique()

    @property
    def filled(self) -> float:
        """The share of the rows that have a value."""
        return self.cells.count() / max(len(self.cells), 1)

    @property
    def is_unique(self) -> bool:
        """Whether nearly every row has a value of its own."""
        return self.distinct > 0.95 * self.cells.count()

    @cached_property
    def counts(self) -> dict[str, int]:
        """The commonest values, with the number of rows of each."""
        counts = self.cells.drop_nulls().alias("value").value_counts()
        return dict(counts.sort("count", "value", descending=[True, False]).head(_GLANCE).iter_rows())

    @cached_property
    def spellings(self) -> set[str]:
        """The values as identifiers are compared."""
        return set(folded(self.cells.drop_nulls().unique()))

    @cached_property
    def glance(self) -> list[str]:
        """Values from all through the column, without those that stand for none."""
        known = self.cells.drop_nulls()
        spread = known.gather_every(len(known) // _GLANCE + 1)
        return [value for value in spread if fold(value) not in PLACEHOLDERS]

    @property
    def examples(self) -> list[str]:
        return list(dict.fromkeys(self.glance or self.counts))[:3]

    @cached_property
    def numbers(self) -> pl.Series:
        return self.cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)

    @cached_property
    def content(self) -> Content:
        values = [fold(value) for value in self.glance]
        if not values:
            return "name" if self.distinct > 1 and not self.says(_TIMELY) else "nothing"

        def most(test: Callable[[str], object], least: float = 0.8) -> bool:
            return sum(map(bool, map(test, values))) >= least * len(values)

        if most(_NUMBER.fullmatch, 0.95):
            # 45123 is a date to Excel, but with no header to say so it is more likely a code.
            timely = self.says(_TIMELY) and not self.says(header_words.NAMING) and not self.says(header_words.DOWNTIME)
            return (timely and self._time()) or ("integer" if most(_INTEGER.fullmatch, 0.95) else "measurement")
        if most(is_clock) and all(is_clock(value) or not is_duration(value) for value in values):
            return "clock"
        if most(lambda value: is_duration(value) or is_clock(value) or value == "0"):
            return "duration"
        if look_of(self.glance) in ("moment", "date") and (time := self._time()):
            return time
        return "sentence" if sum(map(_is_sentence, self.glance)) > len(values) / 2 else "name"

    def _time(self) -> Literal["moment", "date"] | None:
        cells = pl.Series(self.glance)
        cells = cells.filter(~times.is_never(cells))
        read = max((instants(cells, order).drop_nulls() for order in ORDERS), key=len)
        if len(read) <= len(cells) / 2:
            return None
        return "date" if share(read % DAY == 0) > 0.95 else "moment"

    @property
    def is_category(self) -> bool:
        """Whether the column holds a few short values, as one chosen from a list does."""
        # In a short log the values may not recur yet, so the header has to speak for them.
        headed = self.says(Words(header_words.CLASS, header_words.SEVERITY, header_words.STATUS))
        few = 0 < self.distinct <= min(_MOST_CATEGORIES, max(10 if headed else 4, self.cells.count() / 2))
        short = share(self.cells.str.len_chars() <= _LONGEST_CATEGORY) >= 0.95
        return few and short and self.content in ("name", "integer", "nothing")

    def determines(self, other: "Column") -> bool:
        """Whether each value here nearly always comes with the same value of the other column."""
        pairs = pl.DataFrame({"own": self.cells, "other": other.cells}).drop_nulls().unique()
        return pairs.height <= 1.02 * pairs["own"].n_unique()
