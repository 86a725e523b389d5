"""Which fields a header could name."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from ...schemas.errors import ShapeError
from ...schemas.inputs import INPUTS
from ...schemas.synonyms import COMMON, INVERSES, NOUNS, SYNONYMS, TIME_WORDS, listed
from .sheet import Heading
from .text import listing, quoted
from .units import is_note, words

# Ranks, best first. Names to fall back on follow in the order of their list, and a bare "Date" or "Time" comes last.
OWN, USUAL, FALLBACK, BARE = 0, 1, 2, 1000

_TIME_WORDS = frozenset(TIME_WORDS.split())
_NOUNS = frozenset(NOUNS.split())
# What ServiceNow and Jira put around a name, and what tells a repeated name from the first.
_WRAPPING = re.compile(
    r"^(?:(?:custom field|пользовательское поле|користувацьке поле) \((.*)\)"
    r"|(?:fields\.|u_|inc_|spi(?:_wm)?:)?(.*?)(?:\.(?:name|value|display_value))?)(?: \(\d+\))?$",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST = 120


@dataclass(frozen=True)
class Match:
    """A field that a header could name, and how well."""

    field: str
    rank: int


@lru_cache(maxsize=1 << 14)  # A year of daily files has the same headers 365 times.
def key(name: str) -> str:
    """A name without its case, spaces and punctuation, nor the namespace that Maximo puts before it."""
    return _joined(words(name.removeprefix("spi:").removeprefix("spi_wm:"))) or name.strip()


def _joined(found: list[str]) -> str:
    return "".join(word for word in found if word not in "/%")


def without_form(header: str) -> str:
    """A header without the ending by which an API tells the forms of one field apart, as in `state.display_value`."""
    return re.sub(r"\.(display_value|name|value)$", "", header)


def ranked(names: str) -> dict[str, int]:
    """The keys of a list of synonyms, with their ranks."""
    usual, _, fallback = names.partition("|")
    ranks = {key(name): FALLBACK + place for place, name in enumerate(listed(fallback))}
    return ranks | dict.fromkeys(map(key, listed(usual)), USUAL)


@cache
def _index(table: str, secondary: bool) -> dict[str, list[Match]]:
    index: dict[str, list[Match]] = {}
    for name, field in INPUTS[table].items():
        if field.secondary != secondary or (secondary and name not in SYNONYMS.get(table, COMMON)):
            continue
        ranks = ranked(SYNONYMS.get(table, COMMON).get(name, "")) | ranked(INVERSES.get(name, "")) | {key(name): OWN}
        if name in ("failed_at", "at"):
            ranks[""] = BARE
        for spelling, rank in ranks.items():
            index.setdefault(spelling, []).append(Match(name, rank))
    return index


def matches(table: str, header: str) -> tuple[Match, ...]:
    """The fields of a table that a header could name. It may go on to give a unit, a format or a time zone."""
    return _matches(table, header, secondary=False)


def secondary_matches(table: str, header: str) -> tuple[Match, ...]:
    """As `matches`, for the secondary fields, which that leaves out."""
    return _matches(table, header, secondary=True)


@lru_cache(maxsize=4096)
def _matches(table: str, header: str, *, secondary: bool) -> tuple[Match, ...]:
    wrapped = _WRAPPING.match(header) if len(header) <= _LONGEST else None
    found = words(wrapped[1] or wrapped[2] or "") if wrapped else []
    index, fields = _index(table, secondary), INPUTS[table]
    ranks: dict[str, int] = {}
    for end in range(len(found), 0, -1):
        name, tail = found[:end], found[end:]
        whole = index.get(_joined(name) or "?", [])
        timeless = _joined([word for word in name if word not in _TIME_WORDS])
        named = timeless or _TIME_WORDS.intersection(name) - {"on", "of", "and", "и", "і", "та", "й"}
        times = [match for match in index.get(timeless, []) if named and fields[match.field].type == "time"]
        for match in (*whole, *times):
            type = fields[match.field].type
            if type == "time" and _joined(name) in _NOUNS:
                continue
            if not tail or is_note(tail, "duration" if type == "rate" and is_inverse(header) else type):
                ranks.setdefault(match.field, match.rank)
    return tuple(Match(field, rank) for field, rank in ranks.items())


def is_inverse(header: str) -> bool:
    """Whether the header of a rate is that of a mean time between failures."""
    return any(key(name) in key(header) for name in listed(INVERSES["failure_rate"]))


def find(name: str, headers: list[str]) -> list[int]:
    """The columns that a name in the settings could mean: by its spelling, else its letters, else its key."""
    for spelling in (str, lambda text: text.strip().casefold(), key):
        if found := [column for column, header in enumerate(headers) if spelling(header) == spelling(name)]:
            return found
    return []


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, if one is near."""
    spellings = {key(other): other for other in known}
    near = difflib.get_close_matches(key(name), spellings, n=1)
    return f" Did you mean {quoted(spellings[near[0]])}?" if near else ""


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
