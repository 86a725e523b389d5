"""Logs whose rows are states, such as downs and ups or the answers to polls."""

import math
from itertools import product

import polars as pl

from ....schemas.inputs import STATES
from ....schemas.synonyms import VALUES, listed
from ..header_synonyms import matches
from ..text import fold, listing
from ..zones import DAY
from . import header_words as said
from . import value_words as means
from .columns import Column, share
from .proposal import Proposal
from .vocabulary import Words

_MOST_STATES, _LONGEST_STATE = 16, 40
_OF_STATES = Words(said.STATUS, said.SEVERITY, said.CLASS, "event action result value transition health evento")
_HTTP = Words("http* status* response_code code")
_CONTENTS = ("name", "sentence", "integer", "nothing")
_NOT = Words("not no")
_ON_OR_OFF = Words("active inactive on off")


def _usual(value: str) -> str | None:
    """The state that a run reads a value as, with no settings."""
    return next((state for state in STATES if fold(value) in (state, *listed(VALUES["state"].get(state, "")))), None)


def _state_of(value: str) -> str | None:
    if usual := _usual(value):
        return usual
    if means.UNSEEN.cover(value):
        return "unknown"
    if _NOT.in_(value) and means.WORKING.in_(value) != means.STOPPED.in_(value):
        return "down" if means.WORKING.in_(value) else "up"
    if means.STOPPED.in_(value) and len(value) > _LONGEST_STATE:
        return "down"
    if means.OVER.in_(value) and not Words("inactive").cover(value):
        return "up"
    if means.WORKING.cover(value):
        return "up"
    if (means.PLANNED.in_(value) or means.PERHAPS_PLANNED.in_(value)) and not means.NEGATION.in_(value):
        return "planned"
    if means.PARTIAL.in_(value) or means.MILD.in_(value):
        return "partial"
    if means.STOPPED.in_(value):
        return "down"
    return "up" if means.WORKING.in_(value) else "down" if means.BEGUN.in_(value) else None


def _flag_states(column: Column) -> dict[str, str] | None:
    """The states of a column of flags. Where its header does not say which way round they go, few rows are down."""
    flags = {value: value == "1" or means.YES.cover(value) for value in column.counts}
    if not all(set_ or value == "0" or means.NO.cover(value) for value, set_ in flags.items()):
        return None
    if column.says(said.WORKS) != column.says(said.FAILS):
        up = column.says(said.WORKS)
    elif Words(said.STATUS, said.FILLER, "value result is").cover(column.header):
        up = sum(column.counts[value] for value in flags if flags[value]) >= 0.3 * column.cells.count()
    else:
        return {}
    return {value: "up" if set_ == up else "down" for value, set_ in flags.items()}


def states_in(column: Column) -> dict[str, str]:
    """The state that each value of a column seems to mean, if nearly all mean one."""
    if column.filled < 0.8 or column.distinct > _MOST_STATES or column.content not in _CONTENTS:
        return {}
    if (flags := _flag_states(column)) is not None:
        return flags
    if column.content == "integer":
        codes = {value: int(value) for value in column.counts if value.isdecimal()}
        if not column.says(_HTTP) or 200 not in codes.values() or max(codes.values()) > 599:
            return {}
        return {value: "up" if 200 <= code < 400 else "down" for value, code in codes.items()}
    states = {
        value: state for value in column.counts if len(value) <= 2 * _LONGEST_STATE and (state := _state_of(value))
    }
    # An alarm that is on is a fault, and a device that is on works.
    plain = [state for value, state in states.items() if not _ON_OR_OFF.cover(value)]
    of_alarm = column.says(Words(said.ALARM, said.FAILURE)) or "up" in plain
    for value in filter(_ON_OR_OFF.cover, column.counts if column.distinct > 1 else ()):
        states[value] = "down" if Words("active on").cover(value) == of_alarm else "up"
    known = sum(column.counts[value] for value in states) / column.cells.count()
    return states if known >= (0.5 if column.says(said.STATUS) else 0.9) else {}


def _history(found: Proposal, at: pl.Series, column: Column, states: dict[str, str]) -> pl.DataFrame:
    """The rows in order of time, each with the state and the time of its device's row before."""
    state = column.cells.replace_strict(states, default=None, return_dtype=pl.String)
    alarms = found.cells(*found.columns["alarm"]) if found.columns.get("alarm") else ""
    rows = pl.DataFrame({"device": found.devices(), "at": at, "state": state}).with_columns(alarm=pl.lit(alarms))
    before = pl.col("state", "at").shift().over("device", "alarm").name.suffix("_before")
    return rows.with_row_index().drop_nulls(["at", "state"]).sort("at", maintain_order=True).with_columns(before)


def _says_works(value: str) -> bool:
    return not means.OVER.in_(value) or means.WORKING.in_(value)


def _state_columns(found: Proposal) -> list[tuple[Column, dict[str, str]]]:
    """The columns that have ups, the likeliest first."""
    able = [(column, states_in(column)) for column in found.spare("kind", "cause", "alarm", "status", "priority")]
    able = [(column, states) for column, states in able if "up" in states.values()]
    return sorted(
        able,
        key=lambda one: (
            len(set(one[1].values())) == 1,
            one[0].says(said.PRIORITY),
            one[0].content == "integer" and not one[0].says(Words(said.WORKS, said.FAILS)),
            not all(map(_usual, one[1])),
            not one[0].says(Words(said.STATUS, said.WORKS)),
        ),
    )


def _is_history(found: Proposal, at: pl.Series, column: Column, states: dict[str, str]) -> bool:
    """Whether a column tells a device's state over time, and not where each of some tickets stands."""
    ups = [value for value, state in states.items() if state == "up"]
    worded = any(means.WORKING.in_(value) for value in ups) and not column.says(said.PRIORITY)
    if Words(said.WORKS, "is").cover(column.header) or (column.content == "integer" and "200" in ups):
        return True
    if len(ups) == len(states) and not all(map(_says_works, ups)):
        return False
    if len(ups) == len(states) and not column.says(said.STATUS):
        return worded and _period_ms(_history(found, at, column, states)) is not None
    if not any(map(means.OVER.in_, ups)) and at.count() and share(at % DAY == 0) == 1:
        # Several states on one day, with no time of day, are in no order.
        days = pl.DataFrame({"device": found.devices(), "at": at})
        if days.is_duplicated().any():
            return False
    if worded and (column.says(_OF_STATES) or len(ups) < len(states)):
        return True
    rows = _history(found, at, column, states)
    recoveries = rows.filter(state="up")
    if share((recoveries["state_before"] != "up").fill_null(False)) > 0.5:
        return True
    # Concurrent alarms clear one after another, but in the end there are about as many ups as downs.
    counts = rows.group_by("device").agg(ups=(pl.col("state") == "up").sum(), downs=(pl.col("state") != "up").sum())
    unpaired = (counts["ups"].cast(pl.Int64) - counts["downs"]).abs().sum()
    return unpaired < 0.2 * rows.height or (all(map(_says_works, ups)) and _period_ms(rows) is not None)


def _period_ms(rows: pl.DataFrame) -> float | None:
    """The time within which nine polls in ten follow the last, if the rows are polls at a steady pace."""
    later = rows.drop_nulls("at_before")
    gaps = (later["at"] - later["at_before"]).filter(later["at"] > later["at_before"])
    if len(gaps) < 5 or share(later["state"] == later["state_before"]) < 0.5:
        return None
    usual, long = gaps.median(), gaps.quantile(0.9, "lower")
    assert isinstance(usual, float) and long is not None
    return long if long <= 3 * usual and share(gaps >= usual / 3) >= 0.8 else None


def _spelt(ms: float) -> str:
    """A length of time, rounded up in a unit that suits it."""
    seconds = ms / 1000
    unit, size = ("h", 3600) if seconds >= 2 * 3600 else ("min", 60) if seconds >= 110 else ("s", 1)
    return f"{max(1, math.ceil(seconds / size - 0.1))}{unit}"


def _choose_alarm(found: Proposal, at: pl.Series, column: Column, states: dict[str, str]) -> None:
    """Propose the column under which a device's downs and ups come in pairs, or that tells its checks apart."""
    rows = _history(found, at, column, states)
    polled = share(rows["state"] == rows["state_before"]) > 0.6 and share(rows["state"] == "up") > 0.6
    at_once = share(rows["at"] == rows["at_before"]) > 0.2

    def ended(alarms: pl.Series | None) -> tuple[float, int]:
        """The share of the alarms that were raised and also cleared, and the number of alarms."""
        named = rows.with_columns(alarm=alarms.gather(rows["index"]) if alarms is not None else pl.lit(""))
        up = pl.col("state") == "up"
        each = named.group_by("device", "alarm").agg(raised=(~up).any(), cleared=up.any())
        raised = each.filter("raised")
        return share(raised["cleared"]) if raised.height else 1, each.height

    def is_known(other: Column) -> bool:
        return any(match.field == "alarm" for match in matches("events", other.header))

    def fits(other: Column) -> bool:
        paired, alarms = ended(other.cells)
        if is_known(other):
            return paired >= 0.5 * whole
        if other.content not in ("name", "sentence", "integer") or alarms == devices or other.filled < 0.9:
            return False
        if other.says(Words(said.PERSON, said.CALENDAR, said.AMOUNT, said.SEVERITY)) or (
            polled and other.content == "integer"
        ):
            return False
        return paired > 0.9 * whole and (not polled or (at_once and alarms < rows.height / 2))

    whole, devices = ended(None)
    able = [other for other in found.spare("cause") if fits(other)]
    if best := max(able, key=lambda other: (is_known(other), other.distinct), default=None):
        found.take("alarm", best.header, doubt="" if is_known(best) else "downs and ups come in pairs under it")


def _choose_severity(found: Proposal, state: Column, states: dict[str, str]) -> None:
    """Make the downs of a mild severity partial, by reading the state and the severity as one."""
    for column in (column for column in found.spare() if column.says(said.SEVERITY) and column.is_category):
        downs = column.cells.filter(state.cells.is_in([value for value in states if states[value] == "down"]))
        mild = [value for value in downs.drop_nulls().unique() if means.MILD.in_(value) or means.PARTIAL.in_(value)]
        if mild and column.filled == 1 and "state" not in found.hints:
            found.columns["state"], values = [state.header, column.header], {}
            for (value, own), severity in product(states.items(), column.counts):
                meaning = "partial" if own == "down" and severity in mild else own
                values.setdefault(meaning, []).append(f"{value} {severity}")
            found.values["state"] = values
        elif mild or (column.content == "integer" and downs.n_unique() > 1):
            found.doubt(
                "state", f'every down is a full outage, whatever its "{column.header}"; keep can leave some out'
            )
        return


def take_events(found: Proposal, at: pl.Series) -> bool:
    """Make a log with no ends one of events, if a column tells the devices' states."""
    histories = (one for one in _state_columns(found) if _is_history(found, at, *one))
    column, states = next(histories, (None, {}))
    if by_zabbix := {"eventid", "clock", "value"} <= found.sample.keys():
        column, states = found.sample["value"], {"1": "down", "0": "up"}
    if column is None:
        return False
    found.table = "events"
    found.columns = {
        "at" if name == "failed_at" else name: headers
        for name, headers in found.columns.items()
        if name in ("device_id", "failed_at") or (name == "cause" and headers != [column.header])
    }
    if "failed_at" in found.unconfirmed:
        found.unconfirmed["at"] = found.unconfirmed.pop("failed_at")
    if "failed_at" in found.questions:
        found.questions["at"] = found.questions.pop("failed_at")
    for value, state in states.items():
        if state != _usual(value):
            found.values.setdefault("state", {}).setdefault(state, []).append(value)
    plain = Words(means.WORKING, means.STOPPED, means.OVER, means.PARTIAL, means.MILD).cover
    sure = all(_usual(value) or plain(value) for value in states) or column.says(said.WORKS) or by_zabbix
    found.take("state", column.header, doubt="" if sure else "the meaning of its values is a guess")
    if unread := [value for value in column.counts if value not in states]:
        found.hints["state"] = {"down": unread}
        found.unconfirmed["state"] = f"rows with {listing(unread, 3)} are rejected until you say which state they are"
    _choose_alarm(found, at, column, states)
    _choose_severity(found, column, states)
    rows = _history(found, at, column, states)
    if period := _period_ms(rows):
        note = f"Polls come within {_spelt(period)}. Time beyond this gap is unobserved, and neither up nor down."
        found.settings["max_gap"] = _spelt(2 * period), note
    elif share(rows["state"] == rows["state_before"]) > 0.8 and rows.height > 5:
        note = "The rows seem to be polls at an uneven pace. With this, time beyond the gap is unobserved."
        found.offers["max_gap"] = _spelt(2 * (rows["at"] - rows["at_before"]).quantile(0.9)), note  # pyright: ignore
    return True
