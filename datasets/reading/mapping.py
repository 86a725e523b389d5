"""Checking a mapping against the settings and the table's needs, and finding the attributes."""

import re
from collections.abc import Collection

from ...schemas.data_issues import FIRST_EXAMPLES, DataIssue, Example
from ...schemas.errors import SettingsError, ShapeError
from ...schemas.inputs import INPUTS, LOGS, has_ends
from ...schemas.layout import Request
from ...schemas.settings.source import TICKET_SETTINGS
from ...schemas.synonyms import ATTRIBUTES, SYNONYMS, VALUES, listed
from .guessing import Mapping
from .header_row import is_unnamed
from .header_synonyms import OWN, find, key, locate, nearest, ranked
from .looks import look_of
from .sheet import Heading
from .text import fold, listing, quoted
from .units import header_scale, scale, words

_ONLY_FOR = {"attributes": ("inventory",), "max_gap": ("events",), "device_separator": LOGS} | dict.fromkeys(
    TICKET_SETTINGS, ("failures",)
)


def check_names(request: Request) -> None:
    """Refuse settings that name a field or a value that the table does not have."""
    table, source = request.table, request.source
    fields = INPUTS[table]
    mappable = [*fields, *(ATTRIBUTES if table in SYNONYMS else ())]
    for setting in ("columns", "constants", "values", "units"):
        known = mappable if setting in ("columns", "constants") else list(fields)
        for name in getattr(source, setting):
            if name not in known:
                raise SettingsError(
                    f"{setting} under [{table}] names {quoted(name)}, which is not a field.{nearest(name, known)}\n"
                    f"The fields are {', '.join(fields)}."
                )
    for name in source.constants:
        if source.columns.get(name):
            raise SettingsError(f"columns and constants under [{table}] both give {name}.\nKeep one of them.")
    for setting, tables in _ONLY_FOR.items():
        if getattr(source, setting) and table not in tables:
            raise SettingsError(f"{setting} means nothing under [{table}].\nMove it under [{tables[0]}].")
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
        if not any(words(unit) and scale(words(unit), type) for type in (fields[name].type, "duration")):
            raise SettingsError(
                f"units under [{table}]: {quoted(unit)} is not a unit of {name}.\n"
                'Use "s", "min", "h" or "d" for a duration, and "per_h", "per_year" or "fit" for a rate.'
            )
    if source.time_origin and not source.time_unit:
        raise SettingsError(f'time_origin under [{table}] needs a unit.\nAdd time_unit = "s", "min", "h" or "d".')


def missing(mapping: Mapping, request: Request, secondary: Collection[str] = ()) -> list[str]:
    """The fields that the table or its settings need and that nothing gives. `secondary` are those that were found."""
    fields, given = INPUTS[request.table], {*mapping.fields, *secondary, *request.source.constants}
    return [name for name in fields if (fields[name].required or name in request.source.values) and name not in given]


def require(mapping: Mapping, heading: Heading, request: Request, label: str, secondary: Collection[str] = ()) -> None:
    """Refuse a mapping that lacks a field or has a doubt."""
    table = request.table
    if lacking := missing(mapping, request, secondary):
        example = ", ".join(f'{name} = "HEADER"' for name in lacking)
        flag = f", or pass --column {lacking[0]}=HEADER" if table in LOGS else ""
        if flag and lacking[0] == "device_id":
            flag += '. For the log of one asset, add constants = { device_id = "NAME" }, or pass --device NAME'
        if flag and not request.source.columns:
            flag += ". Or let `fleetrel init FILE` look at the values and write a fleet.toml"
        unfit = "".join(f" {quoted(heading.headers[at])} holds {held}." for at, held in mapping.unfit.items())
        raise ShapeError(
            f"{label}: no column is recognised as {' or '.join(lacking)}.{unfit} "
            f"Its columns are {listing(heading.headers)}.\n"
            f"Add columns = {{ {example} }} under [{table}]{flag}."
        )
    for name, columns in mapping.doubts.items():
        names = [heading.headers[column] for column in columns]
        if len(names) == 1:
            raise ShapeError(
                f"{label}: {quoted(names[0])} could be the time of day of the end, or the duration.\n"
                f"Say which under [{table}]: columns = {{ duration = {quoted(names[0], 200)} }}, or restored_at = "
                f"[{quoted(heading.headers[mapping.fields['failed_at'][0]], 200)}, {quoted(names[0], 200)}]."
            )
        raise ShapeError(
            f"{label}: {name} could be {' or '.join(map(quoted, names))}.\n"
            f"Say which under [{table}], as in columns = {{ {name} = {quoted(names[0], 200)} }}."
        )


def _synonym(name: str, heading: Heading) -> list[int]:
    ranks = ranked(ATTRIBUTES[name]) | {name: OWN}
    found = sorted((ranks[key(header)], at) for at, header in enumerate(heading.headers) if key(header) in ranks)
    return [at for _, at in found[:1]]


def _wanted_attributes(
    found: dict[str, list[int]], heading: Heading, request: Request, label: str
) -> dict[str, list[int]]:
    """An inventory's attributes, less the date of its snapshot and any that its `attributes` setting leaves out."""
    source = request.source
    dated = {locate(header, heading, label, "columns under [inventory]") for header in source.columns.get("as_of", [])}
    found = {name: columns for name, columns in found.items() if dated.isdisjoint(columns)}
    if source.attributes is None:
        return found
    names = {"model", *map(key, source.attributes)}
    headers = (name for name in source.attributes if key(name) not in map(key, found))
    listed_columns = [[locate(header, heading, label, "attributes under [inventory]")] for header in headers]
    return {name: columns for name, columns in found.items() if key(name) in names or columns in listed_columns}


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
    # An attribute with no columns is a constant.
    constant = [name for name in ATTRIBUTES if name in request.source.constants and name not in mapping.fields]
    found |= {wanted.get(name, name): [] for name in constant}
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
        found = _wanted_attributes(found, heading, request, label)
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _endless(heading: Heading, mapping: Mapping, unused: list[int]) -> str:
    """What a log of failures with no end or duration may have in their place."""
    ups = {"up", *listed(VALUES["state"]["up"])}
    downs = {"down", *listed(VALUES["state"]["down"])}
    for at in unused:
        if ups & (values := set(map(fold, heading.values(at)))) and downs & values:
            return (
                f"{quoted(heading.headers[at])} holds downs and ups: if the rows are events, give the file as [events]."
            )
    timely = [
        heading.headers[at]
        for at in (*unused, *mapping.fields.get("repair_time", ()))
        if look_of(heading.values(at)) in ("moment", "clock")
        or header_scale(heading.headers[at], "duration")
        or re.search("dur|down|длит|тривал|прост", key(heading.headers[at]))
    ]
    return f"If it is {listing(timely, 5)}, name it as restored_at or duration in columns under [failures]." * bool(
        timely
    )


def remarks(
    mapping: Mapping, heading: Heading, request: Request, label: str, secondary: dict[str, list[int]]
) -> tuple[list[str], list[DataIssue]]:
    """The warnings about columns that are not read, and the issues about those that perhaps should be.

    `secondary` has the columns of the secondary fields, and their rivals.
    """
    table, headers = request.table, heading.headers
    read = mapping.fields if table in SYNONYMS else mapping.fields | secondary
    used = {column for columns in read.values() for column in columns}
    kept = set(map(key, request.source.keep))
    unused = [
        at for at, name in enumerate(headers) if at not in used and not is_unnamed(name) and key(name) not in kept
    ]

    def unread(subject: str, text: str, remedy: dict | None = None) -> tuple[list[str], list[DataIssue]]:
        text = f"{FIRST_EXAMPLES}: {text}"
        return [], [DataIssue("unread_column", subject, text, remedy or {}, examples=[Example(label)])]

    if table not in SYNONYMS and unused:
        # A column that has a field's very name was left unread on purpose.
        lacking = sorted(name for name in INPUTS[table].keys() - read.keys() if not find(name, headers))
        hint = next(filter(None, (nearest(headers[at], lacking) for at in unused)), "")
        text = f"no field of [{table}] is read from {listing([headers[at] for at in unused])}.{hint}"
        return unread(label, text) if hint else ([f"{label}: {text}"], [])
    ended = has_ends([*mapping.fields, *request.source.columns, *request.source.constants])
    if table == "failures" and not ended and (hint := _endless(heading, mapping, unused)):
        text = f"no column is recognised as the end or the duration, so each row is an instant. {hint}"
        return unread("failures.restored_at", text)
    dated = [
        name
        for name, own in mapping.fields.items()
        if INPUTS[table][name].type == "time" and len(own) == 1 and look_of(heading.values(own[0])) == "date"
    ]
    clocks = [headers[at] for at in unused if table in LOGS and dated and look_of(heading.values(at)) == "clock"]
    if not clocks:
        return [], []
    text = (
        f"{dated[0]} is a date alone. If its time of day is in {listing(clocks, 5)}, list both headers in "
        f"columns under [{table}]."
    )
    both = [headers[mapping.fields[dated[0]][0]], clocks[0]]
    return unread(f"{table}.{dated[0]}", text, {table: {"columns": {dated[0]: both}}} if len(clocks) == 1 else None)
