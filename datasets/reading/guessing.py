"""Matching a table's fields to a sheet's columns, by their headers and by the look of their first values."""

import re
from dataclasses import dataclass, field

from ...schemas.inputs import INPUTS, LOGS
from ...schemas.layout import Request
from ...schemas.synonyms import GIVES_WAY, RIVALS, TIME_WORDS
from .header_synonyms import BARE, OWN, USUAL, key, locate, matches, without_form
from .looks import Look, instead_of_names, look_of
from .sheet import Heading
from .text import PLACEHOLDERS, fold
from .units import words

_DIGITS = re.compile(r"\d{1,6}|0[.,]\d+|\d\d?[.:-]\d\d")
_DATE_WORDS = {"date", "дата", "day"}
_CLOCK_WORDS = {"time", "время", "час", "t", "tm", "hr", "hour", "auztv", "auztb", "mzeit"}
_HOUR = re.compile(r"(\d+):(\d\d)(?::[\d.,]+)? ?(?:([ap])\.?m)?")
# With fewer rows than this, values alone do not tell times of day from durations.
_ENOUGH_ROWS = 5


@dataclass
class Mapping:
    """The columns of each field, by position.

    Attributes:
        doubts: Fields that several columns could give, with those columns. A single column is one that could be the
            end's time of day or the duration.
        unfit: Columns that are headed as the device, with what they hold instead.
    """

    fields: dict[str, list[int]] = field(default_factory=dict)
    doubts: dict[str, list[int]] = field(default_factory=dict)
    unfit: dict[int, str] = field(default_factory=dict)


def _minutes(cell: str) -> int | None:
    """The first time of day in a cell, as minutes from midnight."""
    if not (found := _HOUR.search(fold(cell))):
        return None
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    return hour * 60 + int(found[2])


def _stems(header: str) -> set[str]:
    """What a time's header is about, however it is shortened or inflected."""
    return {word[:3] for word in words(header) if word not in {*TIME_WORDS.split(), *_CLOCK_WORDS}}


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
        # "Down time" may be when, or for how long. These columns are taken for a time only if they clearly hold one.
        self.lengths = self.ranks.get("duration", {})

    def look(self, column: int) -> Look:
        """What a column holds. With no values to go by, "Date" or "Time" in its header decides."""
        look = look_of(self.heading.values(column))
        if look == "blank" and self._says(column, _DATE_WORDS) and not self._says(column, _CLOCK_WORDS):
            return "date"
        return "moment" if look == "other" and self.any_time else look

    def free(self, name: str) -> dict[int, int]:
        """The columns that could give a field. One that gives the cause or the kind may give something else too."""
        taken = {at for other, found in self.mapping.fields.items() if other not in ("cause", "kind") for at in found}
        return {at: rank for at, rank in self.ranks.get(name, {}).items() if at not in taken}

    def choose(self, name: str, ranks: dict[int, int]) -> int | None:
        if not ranks:
            return None
        best = min(ranks.values())
        headers = self.heading.headers
        keys = {column: key(headers[column]) for column in ranks}
        found = [at for at, rank in ranks.items() if rank == best and GIVES_WAY.get(keys[at]) not in keys.values()]
        found += [at for at in ranks if at not in found and keys[at] == RIVALS.get(keys[found[0]])]
        # Ticket systems export every custom field, used or not. A blank column is no rival to one with values.
        found = [at for at in found if self.heading.values(at)] or found
        if len({without_form(headers[column]) for column in found}) == 1:
            # An API gives one field in several forms. Take the one that people know, if the records have it.
            return min(found, key=lambda column: (not self.heading.values(column), headers[column].endswith(".value")))
        self.mapping.doubts[name] = found
        return found[0]

    def plain(self, name: str) -> None:
        fits = {"ticket_id": self._may_name_tickets, "device_id": self._may_name_devices}.get(name)
        ranks = {at: rank for at, rank in self.free(name).items() if not fits or fits(at, rank)}
        if (column := self.choose(name, ranks)) is not None:
            self.mapping.fields[name] = [column]

    def _may_name_devices(self, column: int, rank: int) -> bool:
        """Whether a column's values could be devices, and are not times, durations or, in a log, sentences."""
        held = rank != OWN and instead_of_names(self.heading.values(column))
        if not held or (held == "sentences" and self.table not in LOGS):
            return True
        self.mapping.unfit[column] = held
        return False

    def _may_name_tickets(self, column: int, rank: int) -> bool:
        """Whether a column's values could be tickets. Were they not, separate failures would supersede each other.

        A bare "Number" that runs 1, 2, 3 starts again in each file, and an "Incident" with no digits is a description.
        """
        values, header = self.heading.values(column), key(self.heading.headers[column])
        if rank == OWN or not values:
            return True
        if header in ("number", "номер"):
            return values != [str(number) for number in range(1, len(values) + 1)]
        numbered = sum(bool(re.search(r"\d", value)) for value in values) >= len(values) / 2
        return numbered or header not in ("incident", "инцидент", "інцидент", "заявка", "notification")

    def time(self, name: str) -> None:
        """Match a time to one column, or to a column of dates and one of times of day."""
        days, clocks = self._candidates(name)
        if (day := self.choose(name, days)) is not None:
            clock = self._clock_for(name, day, days[day], clocks) if self.look(day) in ("date", "blank") else None
            self.mapping.fields[name] = [day] if clock is None else [day, clock]
            return
        start = self.mapping.fields.get("failed_at", [])
        timed = len(start) == 2 or bool(start and self.look(start[0]) == "moment")
        sure = {at: rank for at, rank in clocks.items() if at not in self.lengths}
        clocks = sure or {at: rank for at, rank in clocks.items() if timed and self._is_end(at, start)}
        if (clock := self.choose(name, clocks)) is not None:
            # An end that is only a time of day is on the day of the start.
            self.mapping.fields[name] = [start[0], clock] if timed else [clock]

    def _is_end(self, column: int, start: list[int]) -> bool:
        """Whether 12:30 under a header like "Recovery time" is when an outage ended, and not how long it took.

        Ends mostly come later in the day than their starts, and durations mostly do not. Ends are expected where the
        start's time of day has a column of its own; it takes several rows to show otherwise.
        """
        pairs = [(_minutes(row[start[-1]]), _minutes(row[column])) for row in self.heading.sample]
        known = [(first, last) for first, last in pairs if first is not None and last is not None]
        if not known or any(last > 24 * 60 for _, last in known):
            return False
        later = sum(last >= first for first, last in known) / len(known)
        expected = len(start) == 2
        support = later if expected else 1 - later
        if support <= 0.2 and len(known) >= _ENOUGH_ROWS:
            return not expected
        if support <= 0.5:
            self.mapping.doubts["restored_at"] = [column]
        return expected

    def _candidates(self, name: str) -> tuple[dict[int, int], dict[int, int]]:
        """The columns that could give a time, with their ranks: those with dates, and those with times of day alone."""
        ranks = self.free(name)
        dated = any(self.look(at) == "date" for at in ranks)
        days, clocks = {}, {}
        for at, rank in ranks.items():
            look = self.look(at)
            if look == "clock" or (dated and self._is_named_clock(at)):
                clocks[at] = rank
            elif rank == OWN or look in ("date", "moment") or (look == "blank" and at not in self.lengths):
                days[at] = rank
        if INPUTS[self.table][name].required:
            days = {at: rank for at, rank in days.items() if self.heading.values(at) or rank == OWN} or days
        # "Start time" that has the date too says all that "Start date" does.
        whole = {rank for at, rank in days.items() if self.look(at) == "moment" and self._says(at, _CLOCK_WORDS)}
        return {at: rank for at, rank in days.items() if rank not in whole or self.look(at) != "date"}, clocks

    def _says(self, column: int, some: set[str]) -> bool:
        return not some.isdisjoint(words(self.heading.headers[column]))

    def _is_named_clock(self, column: int) -> bool:
        """Whether a column is headed as a time of day and could hold one, as 0905 or 0.378 or not yet anything."""
        values = self.heading.values(column)
        if (
            not self._says(column, _CLOCK_WORDS)
            or self._says(column, _DATE_WORDS)
            or (values and column in self.lengths)
        ):
            return False
        return all(_DIGITS.fullmatch(value) or fold(value) in PLACEHOLDERS for value in values)

    def _clock_for(self, name: str, day: int, rank: int, clocks: dict[int, int]) -> int | None:
        """The times of day for a column of dates: under a name as good as its own or like it, or next to it."""
        if rank == BARE:
            alike = {at: own for at, own in clocks.items() if at not in self.lengths}
            if not alike and any(self.look(at) == "clock" for at in self.free("restored_at") if at not in clocks):
                alike = clocks  # Beside an "Up time" of day, "Down time" is one too.
        else:
            alike = {at: own for at, own in clocks.items() if max(own, USUAL) == max(rank, USUAL)}
        alike = alike or dict.fromkeys(self._namesakes(day), rank)
        if alike:
            return day + 1 if day + 1 in alike else self.choose(name, alike)
        bare = self.ranks.get("failed_at", self.ranks.get("at", {})).get(day + 1) == BARE
        if (bare or day + 1 in clocks) and day + 1 not in self.lengths and self.look(day + 1) in ("clock", "blank"):
            return day + 1
        return None

    def _namesakes(self, day: int) -> list[int]:
        """The times of day that are headed as the dates are: "Mal.start t" for "Malfunct. start"."""
        headers = self.heading.headers
        stems = _stems(headers[day])
        return [
            at
            for at, header in enumerate(headers)
            if stems and _stems(header) == stems and at not in self.lengths and self.look(at) == "clock"
        ]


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
