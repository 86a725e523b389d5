"""Which column of a log says how long an outage lasted, in what unit, and whether to trust it or the end."""

import polars as pl

from ....schemas.units import HOURS_IN, MS_PER_HOUR
from .. import numbers
from ..units import header_scale
from . import header_words as said
from .columns import Column, share
from .log_times import OF_TICKET, Time, rank_of
from .proposal import GUESS, Choice, Proposal
from .vocabulary import Words

_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
_UNDERSTOOD = Words(said.DOWNTIME, said.FAILURE, said.TIME, said.FILLER, *said.UNITS.values(), said.LENGTH, "in en em")
_OF_DOWNTIME = Words("down* *downtime* outage stoppage unavail* parad* просто*")
_UNLIKELY, _POSSIBLE, _LIKELY = range(3)


def _unit_in(found: Proposal, column: Column) -> float | None:
    """The hours in the unit that a run would find in the header, or in the row of units."""
    labels = [column.header, *found.heading.units[column.place : column.place + 1]]
    return next(filter(None, (header_scale(label, "duration") for label in labels)), None)


def _foreign_unit(column: Column) -> str | None:
    return next((unit for unit, names in said.UNITS.items() if column.says(names)), None)


def hours_in(found: Proposal, column: Column) -> pl.Series | None:
    """A column as hours, unless it has numbers with no unit."""
    unit = _unit_in(found, column) or HOURS_IN.get(_foreign_unit(column) or "")
    if column.content in ("integer", "measurement"):
        return column.numbers * unit if unit else None
    try:
        return numbers.durations(column.cells, numbers.Style(".", "", ""), unit, column.header)
    except numbers.Unclear:
        return None


def _merit(found: Proposal, column: Column) -> int:
    if rank_of(column.header, "duration") is not None and column.content not in ("moment", "date", "nothing"):
        return _LIKELY if share(pl.Series(column.glance, dtype=pl.String).str.contains(r"\d")) > 0.5 else _UNLIKELY
    if column.content not in ("duration", "clock", "integer", "measurement") or column.says(said.OTHER_LENGTH):
        return _UNLIKELY
    spelt = column.content in ("duration", "clock")
    has_unit = spelt or bool(_foreign_unit(column)) or (_unit_in(found, column) or 0) >= HOURS_IN["s"]
    if not spelt and (column.says(said.NAMING) or column.says(Words("count qty cost* year month day"))):
        return _UNLIKELY
    if column.says(said.DOWNTIME) and (has_unit or column.says(Words(said.TIME, said.LENGTH))):
        return _LIKELY
    return _POSSIBLE if column.content == "duration" or (not spelt and _foreign_unit(column)) else _UNLIKELY


def lengths_of(found: Proposal, times: list[Time]) -> list[Column]:
    """The columns most likely to be the duration. Of one length in several units, only the first is listed."""
    timed = {column for time in times for column in time.columns}
    merits = {column: _merit(found, column) for column in found.sample.values() if column not in timed}
    best = max([_POSSIBLE, *merits.values()])
    able = [column for column, merit in merits.items() if merit == best]
    able.sort(key=lambda column: (hours_in(found, column) is None, -column.distinct))
    ranks = {column: rank for column in able if (rank := rank_of(column.header, "duration")) is not None}
    able = [column for column, rank in ranks.items() if rank == min(ranks.values())] or able
    return [column for column in able if column is able[0] or not _same_length(found, column, able[0])]


def is_stated(found: Proposal, lengths: list[Column]) -> bool:
    """Whether one of these columns is headed as the duration."""
    return any(_merit(found, column) == _LIKELY for column in lengths)


def _agree(hours: pl.Series, others: pl.Series, slack_h: float) -> bool:
    return share((hours - others).abs() <= 0.05 * others.abs() + slack_h) >= 0.8


def _same_length(found: Proposal, column: Column, other: Column) -> bool:
    own, others = hours_in(found, column), hours_in(found, other)
    return own is not None and others is not None and _agree(own, others, _rounding(found, column))


def _rounding(found: Proposal, column: Column) -> float:
    """How far, in hours, a column's lengths may be from the true ones."""
    return max(2 / 60, (_unit_in(found, column) or 0) * (1 if column.content == "integer" else 0.1))


def _take(found: Proposal, column: Column, doubt: str) -> None:
    found.columns.pop("restored_at", None)
    found.unconfirmed.pop("restored_at", None)
    found.take("duration", column.header, doubt=doubt)
    if _unit_in(found, column):
        return
    if unit := _foreign_unit(column):
        found.settings["units"] = {"duration": unit}, "As its header says."
    elif hours_in(found, column) is None:
        text = f'In what unit is "{column.header}", with values such as {", ".join(column.examples)}?'
        if answer := found.answer("units", text, [Choice((unit,), name) for unit, name in _UNIT_NAMES.items()]):
            found.settings["units"] = {"duration": answer[0]}, ""


def choose_duration(found: Proposal, lengths: list[Column]) -> None:
    """Propose `duration` for a log that has no end, or ask for it."""
    if len(lengths) > 1:
        choices = [*(found.choice(column.header) for column in lengths), Choice((), "the log has no durations")]
        if headers := found.answer("duration", "Which column says how long each outage lasted?", choices):
            _take(found, found.sample[headers[0]], "")
    elif lengths:
        header = lengths[0].header
        sure = rank_of(header, "duration") is not None or (said.DOWNTIME.in_(header) and _UNDERSTOOD.cover(header))
        _take(found, lengths[0], "" if sure else GUESS)


def weigh_against_end(found: Proposal, lengths: list[Column], start: Time, end: Time) -> None:
    """Where a log has an end and a stated downtime that disagree, take the likelier and say so."""
    spans = end.since(start) / MS_PER_HOUR
    stated = [(column, hours_in(found, column)) for column in lengths if _merit(found, column) == _LIKELY]
    for column, hours in stated:
        readings = [column.numbers * HOURS_IN[unit] for unit in (*_UNIT_NAMES, "ms")] if hours is None else [hours]
        if not spans.count() or any(_agree(reading, spans, _rounding(found, column)) for reading in readings):
            return
    for column, hours in stated[:1]:
        of_ticket = min(start.merits[0], end.merits[1]) <= OF_TICKET and column.says(_OF_DOWNTIME)
        if hours is not None and not (start.is_timed and end.is_timed) and not column.says(said.UNITS["d"]):
            _take(found, column, f'"{end.headers[-1]}" is not read, since it is a date alone')
        elif hours is not None and of_ticket:
            _take(found, column, f'"{end.headers[-1]}" gives other lengths, and seems to be the end of the ticket')
        elif hours is not None or column.says(_OF_DOWNTIME):
            found.unconfirmed["restored_at"] = f'"{column.header}" gives other lengths; to use it, name it as duration'
