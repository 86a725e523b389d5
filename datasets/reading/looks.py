"""What a few values of a column look like: times, durations or prose."""

import re
from functools import lru_cache
from typing import Literal

from .text import PLACEHOLDERS, fold
from .units import TIME_UNITS

Look = Literal["blank", "date", "clock", "moment", "other"]

# Databases give a time of day the date of their day zero.
DAY_ZERO = r"(?:1899-12-3[01]|1900-01-01|1970-01-01)[ Tt]"
_CLOCK = re.compile(f"(?:{DAY_ZERO})?" r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = re.compile(_WEEKDAY + r"(\d+[-./ ]\w+[-./ ]\d+|\w+ \d+,? \d+|\d{5}|\d{8})([ t]00:00(:00)?)?")
_MOMENT = re.compile(r"\d+[-./ ]\w+[-./, ]+\d|\d:\d\d|^\d{5,}([.,]\d+|t\d+z?)?$|[^\W\d]{3} \d+,? \d")
# Narrower than those, since names such as 10.1.20.3, 1/0/12 and 2019-04-117 must not match.
_CALENDAR_DAY = r"(19|20)\d\d[-/.][01]\d[-/.][0-3]\d|[0-3]?\d[-/.][0-3]?\d[-/.](19|20)\d\d"
_PLAINLY_A_TIME = re.compile(
    rf"({_CALENDAR_DAY})|({_CALENDAR_DAY}|\d\d?/\d\d?/\d\d),?[ t]\d\d?:\d\d.*"
    r"|[0-2]?\d:[0-5]\d:[0-5]\d([.,]\d+)?( ?[ap]m)?"
)
_UNIT = "|".join(word for words in TIME_UNITS.values() for word in words.split())
_LENGTH = r"\d+:\d\d(:\d\d([.,]\d+)?)?"
_DURATION = re.compile(rf"(\d+([.,]\d+)? ?({_UNIT})\.?,? ?)+({_LENGTH})?|{_LENGTH}|p(\d+d)?t([\d.]+[hms])+")
_LONGEST_DURATION = 60
_SENTENCE_WORDS = 7


def look_of(values: list[str]) -> Look:
    """What kind of time, if any, a sample of a column holds."""
    return _look_of(tuple(values[:40]))


@lru_cache(maxsize=64)  # A survey asks about each column several times.
def _look_of(values: tuple[str, ...]) -> Look:
    cells = [cell for cell in map(fold, values) if cell not in PLACEHOLDERS and cell != "0"]
    if not cells:
        return "blank"
    timely = [cell for cell in cells if _MOMENT.search(cell)]
    if not timely:
        return "other"
    if sum(bool(_CLOCK.fullmatch(cell)) for cell in timely) > len(timely) / 2:
        return "clock"
    return "date" if sum(bool(_DATE.fullmatch(cell)) for cell in timely) > len(timely) * 0.8 else "moment"


def is_clock(cell: str) -> bool:
    """Whether a cell in lower case could be a time of day."""
    return bool(_CLOCK.fullmatch(cell))


def is_duration(cell: str) -> bool:
    """Whether a cell spells a length of time in lower case, such as "45s", "2 h 10 min" or "31:20"."""
    return len(cell) <= _LONGEST_DURATION and bool(_DURATION.fullmatch(cell))


def _is_prose(cell: str) -> bool:
    found = cell.split()
    return len(found) >= _SENTENCE_WORDS and sum(word.islower() for word in found) >= 0.6 * len(found)


def instead_of_names(values: list[str]) -> Literal["times", "durations", "sentences", ""]:
    """What a column plainly holds, if that cannot be the names of devices.

    The tests are strict, since they overrule a header. Units "1H" and "2D" are names, and so are long ones that recur.
    """
    cells = [cell for cell in values if fold(cell) not in PLACEHOLDERS]
    least = 0.8 * len(cells)
    if sum(bool(_PLAINLY_A_TIME.fullmatch(fold(cell))) for cell in cells) > least:
        return "times"
    # "1d" and "2s" may be names too, and "1:12" a slot and a port, unless some cell is spelt as only a length is.
    spelt_out = any(re.search(r"\d[.,]\d|\d \w|[^\W\d]{2}|\d[^\W\d] ?\d|\d\d[smh]$", cell) for cell in cells)
    if spelt_out and sum(map(is_duration, cells)) > least:
        return "durations"
    return "sentences" if len(cells) >= 3 and len(set(filter(_is_prose, cells))) > least else ""
