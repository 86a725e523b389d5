"""Fields that no column holds: the `constants` of the settings, filled in from a file's name."""

import re
from datetime import date

from ...schemas.errors import SettingsError, ShapeError, suggestion
from ...schemas.inputs import KINDS
from ...schemas.layout import Request

_ENDINGS = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|log|json|jsonl|ndjson|parquet|pq|arrow|feather|ipc|xls[xmb]?|ods|gz|bz2|xz|zst|zip))+$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(?<!\d)(?P<y>(?:19|20|21)\d\d)([-_./]?)(?P<m>\d\d)\2(?P<d>\d\d)(?:\d{4}|\d{6})?(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(?P<d>\d\d)(?P<mark>[-_.])(?P<m>\d\d)(?P=mark)(?P<y>(?:19|20|21)\d\d)(?!\d)")


def _valid(year: str, month: str, day: str) -> set[date]:
    try:
        return {date(int(year), int(month), int(day))}
    except ValueError:
        return set()


def _dates_in(text: str, order: str | None) -> set[date]:
    """Every date that a name could hold. With its year last and no dots, 03-04-2025 is two unless `order` says."""
    dates = {day for found in _YEAR_FIRST.finditer(text) for day in _valid(found["y"], found["m"], found["d"])}
    for found in () if dates else _YEAR_LAST.finditer(text):
        own = order or ("dmy" if found["mark"] == "." else None)
        dates |= _valid(found["y"], found["m"], found["d"]) if own != "mdy" else set()
        dates |= _valid(found["y"], found["d"], found["m"]) if own != "dmy" else set()
    return dates


def _date_of(name: str, request: Request) -> str:
    """The date in a file's own name, or else in its folders'."""
    order = request.source.date_order
    dates = sorted(_dates_in(name.rpartition("/")[2], order) or _dates_in(name, order))
    if len(dates) != 1:
        holds = f"could hold {' or '.join(map(str, dates))}" if dates else "holds no date"
        raise ShapeError(
            f"{name}: constants under [{request.table}] uses {{date}}, but this name {holds}.\n"
            "Rename the file so that it has one date, as in export_2025-03-31.csv, or leave it out of the path."
        )
    return dates[0].isoformat()


def constants_of(name: str, request: Request) -> dict[str, str]:
    """The table's constants for the file of this name, with `{file}` and `{date}` filled in."""
    kind, source = request.source.constants.get("kind", "full"), request.source
    # In a column an unknown kind is a full failure, but here it can only be a slip.
    if kind.lower() not in KINDS and "{" not in kind and "kind" not in source.values:
        raise SettingsError(
            f'constants under [{request.table}]: kind cannot be "{kind}".\n{suggestion(kind, [*KINDS], "kinds")}'
        )
    name = name.replace("\\", "/")

    def filled(found: re.Match[str]) -> str:
        return _ENDINGS.sub("", name.rpartition("/")[2]) if found[1] == "file" else _date_of(name, request)

    return {field: re.sub(r"\{(file|date)\}", filled, text) for field, text in request.source.constants.items()}
