"""The words for units, and what a header says about the values under it."""

import re
import unicodedata

from ...schemas.inputs import Type
from ...schemas.units import HOURS_IN, HOURS_PER_YEAR

# Longest unit first, as the parts of a duration are written. "год" is Ukrainian for an hour, and Russian for a year.
TIME_UNITS = {
    HOURS_PER_YEAR: "y yr yrs year years лет года рік роки років",
    HOURS_PER_YEAR / 12: "mo month months мес месяц месяца месяцев міс місяць місяці місяців",
    HOURS_IN["w"]: "w wk wks week weeks нед неделя недели недель тиж тиждень тижні тижнів",
    HOURS_IN["d"]: "d day days д дн день дня дней дни днях сут сутки суток сутках дні днів доба доби діб",
    HOURS_IN["h"]: "h hr hrs hour hours ч час часа часов часы часах год година години годин годинах годину",
    HOURS_IN["min"]: "m min mins minute minutes м мин минута минуты минут минутах хв хвилина хвилини хвилин хвилинах",
    HOURS_IN["s"]: "s sec secs second seconds с сек секунда секунды секунд секундах секунди",
    HOURS_IN["ms"]: "ms msec millis millisecond milliseconds мс",
}
CURRENCIES = "usd eur gbp uah rub руб грн"

_HOURS = {word: size for size, words in TIME_UNITS.items() for word in words.split()}
_PER = ("per", "/", "в", "на", "за")
_FILLERS = ("in", "в", "у")
_PERCENT = ("%", "pct", "percent")
_COUNTED = f"{CURRENCIES} pcs units шт kw kwh квт".split()
_PATTERN = re.compile("d{1,2}|m{1,3}|y{2}|y{4}|h{1,2}|hh24|mi|ss|дд|мм|гг|гггг|рр|рррр|чч|сс|yyyymmdd|/")
_ZONE = re.compile(r"(?<![^\W_])(?:(utc|gmt)|msk|мск)(?![^\W\d_])(?: ?([+-])(\d\d?)(?::?(\d\d))?)?")


def words(header: str) -> list[str]:
    """A header as lower-case words, with `/` and `%` as words of their own."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return re.findall(r"[^\W_]+|[/%]", spaced.casefold().replace("ё", "е"))


def _hours(tail: list[str]) -> float | None:
    match tail:
        case [unit] | [unit, "per" | "/", "year" | "yr" | "y"]:
            return _HOURS.get(unit)
        case [filler, unit] if filler in _FILLERS:
            return _HOURS.get(unit)
    return None


def _per_hour(tail: list[str]) -> float | None:
    match tail[1:] if tail[0] in ("1", "failures", "f") else tail:
        case ["fit" | "fits" | "фит"]:
            return 1e-9
        case ["fpmh"]:
            return 1e-6
        case [per, unit] if per in _PER and unit in _HOURS:
            return 1 / _HOURS[unit]
        case [per, "million" | "1e6", unit] if per in _PER and unit in _HOURS:
            return 1e-6 / _HOURS[unit]
    return None


def scale(tail: list[str], type: Type) -> float | None:
    """What a number in the unit that these words name is multiplied by, or None if they name no unit of the type."""
    if type == "duration":
        return _hours(tail)
    if type == "rate":
        return _per_hour(tail)
    return 0.01 if type == "share" and tail[-1] in _PERCENT and len(tail) == 1 else None


def is_pattern(tail: list[str]) -> bool:
    """Whether the words spell out a format, such as dd.mm.yyyy or hh:mm."""
    return len(tail) > 1 and max(map(len, tail)) > 1 and all(_PATTERN.fullmatch(word) for word in tail)


def is_note(tail: list[str], type: Type) -> bool:
    """Whether words after a field's name only say how its values are written."""
    if type in ("number", "count"):
        return all(word in _COUNTED for word in tail)
    if type == "time":
        return is_pattern(tail) or bool(
            re.fullmatch(r"(utc|gmt|msk|мск)( \d+){0,2}|local|iso|(epoch|unix)( m?s)?|ms", " ".join(tail))
        )
    return scale(tail, type) is not None or (type == "duration" and is_pattern(tail))


def header_scale(header: str, type: Type, *, of_failures: bool = False) -> float | None:
    """The unit that a header ends with, as `scale` gives it.

    Args:
        of_failures: The header is of a rate or an MTBF, where a Russian "год" is as likely as a Ukrainian one.
    """
    found = words(header)
    if of_failures and "год" in found and not re.search("[іїєґ]|напрацювання", header.lower()):
        if not re.search("отказ", header.lower()):
            return None
        found = ["year" if word == "год" else word for word in found]
    for start in range(len(found)):
        if (size := scale(found[start:], type)) is not None:
            # "Hours per day" is not in days, nor is "1000 h" in hours, nor "hh:mm" in anything.
            qualified = start and (
                found[start - 1] in _PER or found[start - 1].isdigit() or is_pattern(found[start - 1 :])
            )
            return None if qualified else size
    leading = found[0] if found and type == "duration" else ""
    return _HOURS[leading] if leading in ("days", "hours", "minutes", "seconds") else None


def header_offset(header: str) -> int | None:
    """The minutes east of Greenwich in a header such as `Opened (UTC+3)` or `failed_at_utc`."""
    found = _ZONE.search(re.sub(r"(?<=[a-z])(?=U)", " ", header).lower())
    if not found:
        return None
    minutes = int(found[3] or 0) * 60 + int(found[4] or 0)
    return (0 if found[1] else 180) + (-minutes if found[2] == "-" else minutes)


def is_unit(cell: str) -> bool:
    """Whether a cell could be in a row of units."""
    tail = words(cell)
    return bool(tail) and any(is_note(tail, type) for type in ("duration", "rate", "share", "number", "time"))
