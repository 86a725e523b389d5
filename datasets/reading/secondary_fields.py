"""Finding the columns of the secondary fields, once the others have theirs.

A secondary field only ever shares a column: the other fields and the attributes are matched as if it did not exist.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ...schemas.inputs import INPUTS
from ...schemas.layout import Request
from ...schemas.settings.source import Source
from ...schemas.synonyms import STATUSES, listed
from .guessing import Mapping
from .header_synonyms import key, locate, secondary_matches, without_form
from .looks import look_of
from .sheet import Heading
from .text import fold

_KNOWN_STATUSES = frozenset(key(word) for words in STATUSES.values() for word in listed(words))
# Zabbix heads its triggers "Problem", and gives each row one of these as its status.
_PROBLEM_HEADERS = ("problem", "проблема")
_PROBLEM_STATUSES = frozenset(listed("PROBLEM, RESOLVED, UPDATING, CLOSING, ПРОБЛЕМА, РЕШЕНО, ВИРІШЕНО"))
# A stock under such a header has had its reservations taken off already.
_NET_STOCK = re.compile(r"avail|free|unres|^net|свобод|доступ|вільн")
_SERIAL = re.compile(r"[^\W\d]{0,8}[-_#]?\d{4,}|[0-9a-f-]{16,}")


@dataclass
class Secondary:
    """The columns of each secondary field that is read, and the rival columns of each that is not."""

    fields: dict[str, list[int]] = field(default_factory=dict)
    rivals: dict[str, list[int]] = field(default_factory=dict)


def _statuses(columns: list[int], heading: Heading, source: Source) -> list[int]:
    """The columns that have a ticket's words, if any has: a "State" may be Texas, or 7."""
    stated = {key(word) for words in source.values.get("status", {}).values() for word in words}
    known = stated or _KNOWN_STATUSES
    return [at for at in columns if not known.isdisjoint(map(key, heading.values(at)))] or columns


def _alarms(columns: list[int], heading: Heading, source: Source) -> list[int]:
    """The columns that say what the alarm is about. One that times or numbers each occurrence does not."""

    def names_alarms(values: list[str]) -> bool:
        serials = len(set(values)) == len(values) and all(_SERIAL.fullmatch(fold(value)) for value in values)
        return not values or not (serials or all(value[0].isdigit() and ":" in value for value in values))

    return [at for at in columns if names_alarms(heading.values(at))]


# For some fields, which of the columns with a fitting header also have fitting values.
_BY_VALUES: dict[str, Callable[[list[int], Heading, Source], list[int]]] = {"status": _statuses, "alarm": _alarms}


def _best(ranks: dict[int, int], heading: Heading) -> list[int]:
    """The columns with the best header. A blank column is no rival, nor is a copy or another form of the same one."""
    ranks = {at: rank for at, rank in ranks.items() if heading.values(at)} or ranks
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    best.sort(key=lambda at: heading.headers[at].endswith(".value"))
    same_name = len({without_form(heading.headers[at]) for at in best}) == 1
    same_cells = len({tuple(row[at] for row in heading.sample) for at in best}) == 1
    return best[:1] if same_name or same_cells else best


def _problem_as_alarm(found: Secondary, heading: Heading) -> list[int]:
    statuses = {value for at in found.fields.get("status", []) for value in heading.values(at)}
    shouted = {value.upper() for value in statuses} if "problem" in map(fold, statuses) else statuses
    if not statuses or not shouted <= _PROBLEM_STATUSES:
        return []
    return [at for at, header in enumerate(heading.headers) if key(header) in _PROBLEM_HEADERS][:1]


def _is_moot(name: str, mapping: Mapping, heading: Heading, source: Source) -> bool:
    """Whether the other fields show that a header which suggests this one cannot be taken at its word."""
    if name == "quantity":
        return "part" not in (*mapping.fields, *source.constants)
    held = mapping.fields.get("on_hand", [])
    return name == "reserved" and any(_NET_STOCK.search(key(heading.headers[at])) for at in held)


def find_secondary(mapping: Mapping, heading: Heading, request: Request, label: str) -> Secondary:
    """The secondary fields that the settings name or the headers suggest, given the `mapping` of the others."""
    table, source, found = request.table, request.source, Secondary()
    fields = INPUTS[table]
    read = {at for columns in mapping.fields.values() for at in columns}
    timed = {at for name, columns in mapping.fields.items() if fields[name].type == "time" for at in columns}
    for name in (name for name, spec in fields.items() if spec.secondary):
        if name in source.columns:
            if headers := source.columns[name]:
                found.fields[name] = [locate(h, heading, label, f"columns under [{table}]") for h in headers]
            continue
        if _is_moot(name, mapping, heading, source):
            continue
        # A figure that another field has read is not this one as well.
        taken = timed if fields[name].type in ("text", "time") else read
        ranks = {
            at: match.rank
            for at, header in enumerate(heading.headers)
            for match in secondary_matches(table, header)
            if match.field == name and at not in taken
        }
        clocks = []
        if fields[name].type == "time":
            looks = {at: look_of(heading.values(at)) for at in ranks}
            clocks = [at for at in ranks if looks[at] == "clock"]
            ranks = {at: rank for at, rank in ranks.items() if looks[at] in ("date", "moment", "blank")}
        if name in _BY_VALUES:
            ranks = {at: ranks[at] for at in _BY_VALUES[name](list(ranks), heading, source)}
        best = _best(ranks, heading) or (_problem_as_alarm(found, heading) if name == "alarm" else [])
        if len(best) > 1:
            found.rivals[name] = best
        elif best:
            dated = len(clocks) == 1 and look_of(heading.values(best[0])) == "date"
            found.fields[name] = best + clocks if dated else best
    return found
