"""Deciding which columns give which fields and attributes."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ...schemas.errors import SettingsError, ShapeError
from ...schemas.inputs import INPUTS, LOGS
from ...schemas.layout import Request
from ...schemas.synonyms import ATTRIBUTES, SYNONYMS
from .headers import BARE, OWN, USUAL, find, key, matches, ranked
from .heading import is_unnamed
from .sheet import Heading
from .text import PLACEHOLDERS, fold, listing, quoted
from .units import scale, words

Look = Literal["blank", "date", "clock", "moment", "other"]

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?")
_DATE = re.compile(r"(\d+[-./ ]\w+[-./ ]\d+|\w+ \d+,? \d+|\d{5}|\d{8})([ t]00:00(:00)?)?")
_MOMENT = re.compile(r"\d+[-./ ]\w+[-./, ]+\d|\d:\d\d|\d{5}|[^\W\d]{3} \d+,? \d")
_DATE_WORDS = {"date", "дата", "day"}
_CLOCK_WORDS = {"time", "время", "час", "t"}


@dataclass
class Mapping:
    """The columns of each field, by position.

    Attributes:
        doubts: Fields that several columns could give, with those columns.
    """

    fields: dict[str, list[int]] = field(default_factory=dict)
    doubts: dict[str, list[int]] = field(default_factory=dict)


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, if one is near."""
    spellings = {key(other): other for other in known}
    near = difflib.get_close_matches(key(name), spellings, n=1)
    return f" Did you mean {quoted(spellings[near[0]])}?" if near else ""


def check_names(request: Request) -> None:
    """Refuse settings that name a field or a value that the table does not have."""
    table, source = request.table, request.source
    fields = INPUTS[table]
    mappable = [*fields, *(ATTRIBUTES if table in SYNONYMS else ())]
    for setting, names in (("columns", source.columns), ("values", source.values), ("units", source.units)):
        known = mappable if setting == "columns" else list(fields)
        for name in names:
            if name not in known:
                raise SettingsError(
                    f"{setting} under [{table}] names {quoted(name)}, which is not a field.{nearest(name, known)}\n"
                    f"The fields are {', '.join(fields)}."
                )
    for name, values in source.values.items():
        choices = ("true", "false") if fields[name].type == "flag" else fields[name].choices
        if not choices and fields[name].type != "text":
            raise SettingsError(f"values under [{table}] cannot apply to {name}, a {fields[name].type}.\nRemove it.")
        for value in values:
            if choices and value not in choices:
                raise SettingsError(
                    f"values under [{table}]: {name} cannot be {quoted(value)}.{nearest(value, choices)}\n"
                    f"It is one of {', '.join(choices)}."
                )
    for name, unit in source.units.items():
        if not any(words(unit) and scale(words(unit), type) for type in {fields[name].type, "duration"}):
            raise SettingsError(
                f"units under [{table}]: {quoted(unit)} is not a unit of {name}.\n"
                'Use "s", "min", "h" or "d" for a duration, and "per_h", "per_year" or "fit" for a rate.'
            )
    if source.time_origin and not source.time_unit:
        raise SettingsError(f'time_origin under [{table}] needs a unit.\nAdd time_unit = "s", "min", "h" or "d".')


def locate(name: str, heading: Heading, label: str, setting: str) -> int:
    """The column that the settings name."""
    found = find(name, heading.headers)
    if len(found) == 1:
        return found[0]
    if found:
        several = listing([heading.headers[column] for column in found])
        raise ShapeError(f"{label}: {quoted(name)} could be any of {several}.\nSpell it exactly in {setting}.")
    raise ShapeError(
        f"{label}: there is no column {quoted(name)}, which {setting} names.{nearest(name, heading.headers)}\n"
        f"Its columns are {listing(heading.headers)}."
    )


def look_of(values: list[str]) -> Look:
    """What kind of time, if any, a sample of a column holds."""
    cells = [cell for cell in map(fold, values[:40]) if cell not in PLACEHOLDERS and cell != "0"]
    if not cells:
        return "blank"
    timely = [cell for cell in cells if _MOMENT.search(cell)]
    if not timely:
        return "other"
    if sum(bool(_CLOCK.fullmatch(cell)) for cell in timely) > len(timely) / 2:
        return "clock"
    return "date" if sum(bool(_DATE.fullmatch(cell)) for cell in timely) > len(timely) * 0.8 else "moment"


class _Guesser:
    """Matches fields to the columns that the settings leave free."""

    def __init__(self, heading: Heading, request: Request, mapping: Mapping) -> None:
        self.heading, self.table, self.mapping = heading, request.table, mapping
        source = request.source
        self.any_time = bool(source.time_format or source.time_unit)
        self.ranks: dict[str, dict[int, int]] = {}
        for column, header in enumerate(heading.headers):
            for match in matches(self.table, header):
                self.ranks.setdefault(match.field, {})[column] = match.rank

    def look(self, column: int) -> Look:
        look = look_of(self.heading.values(column))
        if look == "blank":
            named = set(words(self.heading.headers[column]))
            if bool(named & _DATE_WORDS) != bool(named & _CLOCK_WORDS):
                return "date" if named & _DATE_WORDS else "blank"
        return "moment" if look == "other" and self.any_time else look

    def free(self, name: str) -> dict[int, int]:
        """The columns that could give a field. One that gives the cause or the kind may give something else too."""
        taken = {at for other, found in self.mapping.fields.items() if other not in ("cause", "kind") for at in found}
        return {at: rank for at, rank in self.ranks.get(name, {}).items() if at not in taken}

    def choose(self, name: str, ranks: dict[int, int]) -> int | None:
        if not ranks:
            return None
        best = min(ranks.values())
        found = [column for column, rank in ranks.items() if rank == best]
        if len(found) > 1:
            self.mapping.doubts[name] = found
        return found[0]

    def plain(self, name: str) -> None:
        if (column := self.choose(name, self.free(name))) is not None:
            self.mapping.fields[name] = [column]

    def time(self, name: str) -> None:
        """Match a time to one column, or to a column of dates and one of times of day."""
        ranks = self.free(name)
        looks = {column: self.look(column) for column in ranks}
        lengths = self.ranks.get("duration", {})
        dated = any(look == "date" for look in looks.values())
        clocks = {
            at: rank
            for at, rank in ranks.items()
            if looks[at] == "clock" or (looks[at] == "blank" and dated and self._says_clock(at))
        }
        days = {
            at: rank
            for at, rank in ranks.items()
            if at not in clocks
            and (rank == OWN or looks[at] in ("date", "moment") or (looks[at] == "blank" and at not in lengths))
        }
        if INPUTS[self.table][name].required and any(self.heading.values(at) for at in days):
            days = {at: rank for at, rank in days.items() if self.heading.values(at) or rank == OWN}
        day = self.choose(name, days)
        if day is None:
            # An end that is only a time of day is on the day of the start.
            start = self.mapping.fields.get("failed_at", [])
            clock = self.choose(name, {at: rank for at, rank in clocks.items() if at not in lengths})
            if clock is not None:
                self.mapping.fields[name] = [start[0], clock] if len(start) == 2 else [clock]
            return
        clock = self._clock_for(name, day, clocks, ranks[day]) if looks[day] in ("date", "blank") else None
        self.mapping.fields[name] = [day] if clock is None else [day, clock]

    def _says_clock(self, column: int) -> bool:
        named = set(words(self.heading.headers[column]))
        return bool(named & _CLOCK_WORDS) and not named & _DATE_WORDS

    def _clock_for(self, name: str, day: int, clocks: dict[int, int], rank: int) -> int | None:
        """The times of day for a column of dates: under the same name, or under a bare "Time" beside it."""
        lengths = self.ranks.get("duration", {})
        alike = {
            at: own
            for at, own in clocks.items()
            if rank == BARE and at not in lengths or max(own, USUAL) == max(rank, USUAL)
        }
        if alike:
            return day + 1 if day + 1 in alike else self.choose(name, alike)
        bare = self.ranks.get("failed_at", self.ranks.get("at", {})).get(day + 1) == BARE
        if (bare or day + 1 in clocks) and day + 1 not in lengths and self.look(day + 1) == "clock":
            return day + 1
        return None


def guess(heading: Heading, request: Request, label: str) -> Mapping:
    """The fields that the settings name, and those that the headers suggest."""
    table, stated = request.table, request.source.columns
    fields = INPUTS[table]
    mapping = Mapping()
    for name, headers in stated.items():
        if headers and name in fields:
            mapping.fields[name] = [locate(header, heading, label, f"columns under [{table}]") for header in headers]
    guesser = _Guesser(heading, request, mapping)
    # A duration that the settings name is meant to be used, so no end is looked for.
    skipped = {*stated, *(["restored_at"] if stated.get("duration") else [])}
    for name in sorted(
        fields.keys() - skipped, key=lambda name: (fields[name].type != "time", list(fields).index(name))
    ):
        if fields[name].type == "time":
            guesser.time(name)
        elif name != "duration" or "restored_at" not in mapping.fields:
            guesser.plain(name)
    if "restored_at" in mapping.fields:
        mapping.fields.pop("duration", None)
    mapping.fields = {name: mapping.fields[name] for name in fields if name in mapping.fields}
    return mapping


def missing(mapping: Mapping, request: Request) -> list[str]:
    """The fields that the table or its settings need and that no column gives."""
    fields = INPUTS[request.table]
    return [
        name
        for name in fields
        if (fields[name].required or name in request.source.values) and name not in mapping.fields
    ]


def require(mapping: Mapping, heading: Heading, request: Request, label: str) -> None:
    """Refuse a mapping that lacks a field or has a doubt."""
    table = request.table
    if lacking := missing(mapping, request):
        example = ", ".join(f'{name} = "HEADER"' for name in lacking)
        flag = f", or pass --column {lacking[0]}=HEADER" if table in LOGS else ""
        raise ShapeError(
            f"{label}: no column is recognised as {' or '.join(lacking)}. Its columns are {listing(heading.headers)}.\n"
            f"Add columns = {{ {example} }} under [{table}]{flag}."
        )
    for name, columns in mapping.doubts.items():
        names = [heading.headers[column] for column in columns]
        raise ShapeError(
            f"{label}: {name} could be {' or '.join(map(quoted, names))}.\n"
            f"Say which under [{table}], as in columns = {{ {name} = {quoted(names[0], 200)} }}."
        )


def _synonym(name: str, heading: Heading) -> list[int]:
    ranks = ranked(ATTRIBUTES[name]) | {name: OWN}
    found = sorted((ranks[key(header)], at) for at, header in enumerate(heading.headers) if key(header) in ranks)
    return [at for _, at in found[:1]]


def attributes(mapping: Mapping, heading: Heading, request: Request, label: str) -> dict[str, list[int]]:
    """The attributes that the rows will have, with their columns."""
    table, stated = request.table, request.source.columns
    if table not in SYNONYMS:
        return {}
    inventory = table == "inventory"
    wanted = {key(name): name for name in request.attributes}
    found: dict[str, list[int]] = {}
    for name in ATTRIBUTES:
        if name in INPUTS[table]:
            found[name] = mapping.fields.get(name, [])
        elif name in stated:
            found[wanted.get(name, name)] = [
                locate(h, heading, label, f"columns under [{table}]") for h in stated[name]
            ]
        elif inventory or name in wanted:
            found[wanted.get(name, name)] = _synonym(name, heading)
    found = {name: columns for name, columns in found.items() if columns}
    for name in request.attributes:
        if key(name) not in map(key, found) and (
            columns := find(name, heading.headers)[:1] or mapping.fields.get(name)
        ):
            found[name] = columns
    if inventory:
        # A column that is only part of an identifier, such as the rack of a rack and slot, is still worth grouping by.
        used = {columns[0] for columns in mapping.fields.values() if len(columns) == 1}
        used |= {at for name, columns in mapping.fields.items() if name != "device_id" for at in columns}
        named = set(map(key, found))
        for at, header in enumerate(heading.headers):
            if at not in used and not is_unnamed(header) and key(header) not in named:
                found[header] = [at]
    return dict(sorted(found.items(), key=lambda item: item[1]))


def remarks(mapping: Mapping, heading: Heading, request: Request, label: str) -> list[str]:
    """Warnings about columns that are not read and perhaps should be."""
    table = request.table
    used = {column for columns in mapping.fields.values() for column in columns}
    kept = set(map(key, request.source.keep))
    unused = {
        at: h for at, h in enumerate(heading.headers) if at not in used and not is_unnamed(h) and key(h) not in kept
    }
    if table not in SYNONYMS and unused:
        lacking = INPUTS[table].keys() - mapping.fields.keys()
        hint = next(filter(None, (nearest(header, lacking) for header in unused.values())), "")
        return [f"{label}: no field of [{table}] is read from {listing(list(unused.values()))}.{hint}"]
    ends = {"restored_at", "duration"}
    if table == "failures" and not ends & {*mapping.fields, *request.source.columns}:
        timely = [
            header
            for at, header in unused.items()
            if look_of(heading.values(at)) in ("moment", "clock")
            or re.search("dur|down|длит|тривал|прост", key(header))
        ]
        if timely:
            return [
                f"{label}: no column is recognised as the end or the duration, so each row is an instant. If it is "
                f"{listing(timely, 5)}, name it as restored_at or duration in columns under [failures]."
            ]
    return []
