"""Which columns of a log say when an outage began and when it ended."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from ....schemas.units import MS_PER_HOUR
from ..header_synonyms import BARE, FALLBACK, OWN, matches
from ..looks import DAY_ZERO
from ..zones import DAY, MINUTE
from . import header_words as said
from .columns import ORDERS, Column, instants, share
from .proposal import GUESS, Choice, Proposal
from .vocabulary import Words

# How well a header suits a start or an end. A ticket's own times only stand in for those of the outage.
UNFIT, LAST_RESORT, NEUTRAL, OF_WORK, OF_TICKET, OF_OUTAGE, OWN_NAME = range(7)

ANY_ORIGIN = date(2020, 1, 1)
_UNDERSTOOD = Words(said.TIME, said.FAILURE, said.FILLER, said.START, said.END, said.REPORTED, said.CLOSED, "power")
# "On" and "to" end an outage only where no other word gives the time a meaning, unlike in "Created on".
_PREPOSITIONS = Words("on to up back stop stopped")
_ELSEWHERE = Words(said.BOOKKEEPING, said.OF_A_THING)


def rank_of(header: str, name: str) -> int | None:
    """How well a run knows a header as a field of `failures`, if it does. The lower, the better."""
    return next((match.rank for match in matches("failures", header) if match.field == name), None)


def _merits(header: str) -> tuple[int, int]:
    """How well a header suits the start, and the end."""
    start, end = rank_of(header, "failed_at"), rank_of(header, "restored_at")
    if OWN in (start, end):
        return (OWN_NAME, UNFIT) if start == OWN else (UNFIT, OWN_NAME)
    starts, reported, closed = (some.in_(header) for some in (said.START, said.REPORTED, said.CLOSED))
    ends = end is not None or closed or said.END.in_(_PREPOSITIONS.taken_from(header) if starts or reported else header)
    if start in (None, BARE) and end is None:
        if said.FORECAST.in_(header):
            return (LAST_RESORT if starts else UNFIT), UNFIT
        if _ELSEWHERE.in_(header):
            return (UNFIT if ends or said.OF_A_THING.in_(header) else LAST_RESORT), UNFIT
    if ends and start in (None, BARE):
        if Words("stop stopped").in_(header) and not said.END.in_(_PREPOSITIONS.taken_from(header)) and not closed:
            return NEUTRAL, OF_OUTAGE  # An outage stops at its end, and a machine at its start.
        return UNFIT, OF_TICKET if closed or (end or 0) >= FALLBACK else OF_OUTAGE
    if starts and said.WORK.in_(header):
        return OF_WORK, UNFIT
    if reported or (start is not None and FALLBACK <= start < BARE):
        return OF_TICKET, UNFIT
    if starts or start not in (None, BARE):
        return OF_OUTAGE, UNFIT
    return (OF_TICKET, UNFIT) if said.FAILURE.in_(header) else (NEUTRAL, NEUTRAL)


def is_headed_as_start(header: str) -> bool:
    """Whether a header plainly names the time of an outage or an event, whatever is under it."""
    known = rank_of(header, "failed_at") is not None and rank_of(header, "duration") is None
    return known and (said.TIME.in_(header) or said.START.in_(header))


@dataclass(frozen=True)
class Time:
    """A column of times, or one of dates with one of times of day. `counted` ones are plain numbers, taken for days."""

    columns: tuple[Column, ...]
    counted: bool = False

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(column.header for column in self.columns)

    @property
    def is_timed(self) -> bool:
        return len(self.columns) == 2 or self.columns[0].content != "date"

    @cached_property
    def merits(self) -> tuple[int, int]:
        own = [_merits(header) for header in reversed(self.headers)]
        return next((merits for merits in own if merits != (NEUTRAL, NEUTRAL)), own[0])

    @cached_property
    def readings(self) -> dict[str, pl.Series]:
        """The instants, for each order of slashed dates that reads as many as any."""
        if self.counted:
            return {"dmy": (self.columns[0].numbers * DAY).cast(pl.Int64, strict=False)}
        cells = self.columns[0].cells
        if len(self.columns) == 2:
            day = cells.str.replace(r"(?i)[ T][0-9]{1,2}:[0-9:.]+( ?[ap]m|z)?$", "")
            cells = day + " " + self.columns[1].cells.str.replace(f"^{DAY_ZERO}", "")
        read = {order: instants(cells, order) for order in ORDERS}
        return {order: own for order, own in read.items() if own.count() == max(one.count() for one in read.values())}

    @property
    def instants(self) -> pl.Series:
        return next(iter(self.readings.values()))

    def rank(self, name: str) -> int:
        ranks = [rank_of(header, name) for header in self.headers]
        return min((rank for rank in ranks if rank is not None), default=BARE + 1)

    def is_understood(self, name: str) -> bool:
        """Whether the headers leave no word unexplained."""
        return self.rank(name) < BARE or all(map(_UNDERSTOOD.cover, self.headers))

    def spans(self, start: "Time") -> dict[str, pl.Series]:
        """The milliseconds from each start to this time, for each order of dates."""
        orders = [order for order in self.readings if order in start.readings] or [None]
        spans = {}
        for order in orders:
            last, first = (time.readings.get(order or "", time.instants) for time in (self, start))
            span = last - (first if self.is_timed else first - first % DAY)
            # With one date and two times of day, an end before its start is on the next day.
            spans[order or ""] = span % DAY if self.columns[0] is start.columns[0] else span
        return spans

    def since(self, start: "Time") -> pl.Series:
        """The same, in the order of dates that puts fewest ends before their starts, and then keeps them nearest."""
        return min(self.spans(start).values(), key=lambda span: (share(span < 0), span.abs().sum()))

    def follows(self, start: "Time", least: float = 0.9) -> bool:
        span = self.since(start)
        return share(span >= 0) >= least and bool((span > 0).any())

    def repeats(self, other: "Time") -> bool:
        """Whether this is the other time again: its date or its hour alone, or in another spelling or zone."""
        span = self.since(other).drop_nulls()
        if self.is_timed != other.is_timed:
            return not self.is_timed and share(span == 0) > 0.9
        if share(self.instants % MS_PER_HOUR == 0) == 1 and share(span.is_between(1 - MS_PER_HOUR, 0)) > 0.9:
            return share(other.instants % MS_PER_HOUR == 0) < 1 or share(span == 0) > 0.95
        zoned = any(Words("utc gmt local").in_(header) for header in (*self.headers, *other.headers))
        shifted = zoned and span.n_unique() <= 2 and share(span % (15 * MINUTE) == 0) == 1
        return shifted or share(span.abs() <= MINUTE) > 0.95


def _day_of(clock: Column, days: list[Column]) -> Column | None:
    """The column with the dates of some times of day: one that is headed alike, or else the nearest before them."""
    role = _merits(clock.header)
    dates = [day for day in days if day.content == "date"]
    if role == (NEUTRAL, NEUTRAL):
        able = [day for day in dates if abs(day.place - clock.place) == 1] or dates[: len(days) == 1]
    else:
        able = [day for day in dates if _merits(day.header) == role]
        able = able or [day for day in dates if bool(_merits(day.header)[1] > NEUTRAL) == (role[1] > NEUTRAL)]
        able = able or [day for day in (days if role[1] > NEUTRAL else []) if _merits(day.header)[0] >= NEUTRAL]
    return min(able, key=lambda day: (day.place > clock.place, abs(day.place - clock.place)), default=None)


def _is_unset_end(column: Column) -> bool:
    """Whether a column is headed as the end and is empty, as in a list of the outages that are still on."""
    headed = column.says(said.TIME) and _UNDERSTOOD.cover(column.header) and _merits(column.header)[1] >= OF_OUTAGE
    return column.content == "nothing" and headed


def _is_length(column: Column) -> bool:
    """Whether the header over cells like 02:30 says that they are lengths of time."""
    if rank_of(column.header, "duration") is not None or column.says(said.LENGTH):
        return True
    return column.says(said.DOWNTIME) and not column.says(Words(said.START, said.END))


def times_of(found: Proposal) -> list[Time]:
    """Every time that the rows have. Those that a run finds by their headers come first, paired as it pairs them."""
    mapped = (found.columns.get(name) for name in ("failed_at", "restored_at"))
    times = [Time(tuple(found.sample[header] for header in headers)) for headers in mapped if headers]
    times = [time for time in times if time.columns[0].content != "clock"]
    paired = {column for time in times if len(time.columns) == 2 for column in time.columns}
    days = [column for column in found.sample.values() if column.content in ("moment", "date") or _is_unset_end(column)]
    # ServiceNow's API gives a time as it is stored, and again as the user sees it.
    days = [
        day
        for day in days
        if re.sub(r"\.display_value$", ".value", day.header) not in found.sample.keys() - {day.header}
    ]
    for clock in found.sample.values():
        if clock.content == "clock" and clock not in paired and not _is_length(clock) and (day := _day_of(clock, days)):
            times.append(Time((day, clock)))
    dated = {time.columns[0] for time in times if len(time.columns) == 2 and time.columns[0].content == "date"}
    times = [time for time in times if len(time.columns) == 2 or time.columns[0] not in dated]
    return times + [Time((day,)) for day in days if day not in dated and Time((day,)) not in times]


def _without_repeats(times: list[Time]) -> list[Time]:
    kept: list[Time] = []
    for time in sorted(times, key=lambda time: (not time.is_timed, share(time.instants % MS_PER_HOUR == 0) == 1)):
        if not any(time.repeats(other) for other in kept):
            kept.append(time)
    return kept


def _asked(found: Proposal, name: str, text: str, times: list[Time], *others: Choice) -> Time | None:
    headers = found.answer(name, text, [*(found.choice(*time.headers) for time in times), *others])
    return next((time for time in times if time.headers == headers), None)


def _start_merit(time: Time, times: list[Time]) -> int:
    merit = time.merits[0]
    others = [other for other in times if other is not time and other.merits[0] >= NEUTRAL]
    same_on_every_row = time.instants.count() > 3 and time.instants.n_unique() == 1
    if others and (min(column.filled for column in time.columns) < 0.5 or same_on_every_row):
        return min(merit, LAST_RESORT)
    if not time.is_timed and any(other.is_timed and time.repeats(other) for other in others):
        return min(merit, LAST_RESORT)
    return merit


def choose_start(found: Proposal, times: list[Time]) -> Time | None:
    """Propose `failed_at`, or ask for it. If nobody answers, the other guesses go by the first of the choices."""
    merits = {time: _start_merit(time, times) for time in times}
    best = max(merits.values(), default=UNFIT)
    rivals = _without_repeats(sorted((t for t in times if merits[t] == best), key=lambda time: time.rank("failed_at")))
    known = [time for time in rivals if time.rank("failed_at") == rivals[0].rank("failed_at") < BARE]
    rivals = known or rivals
    earliest = [time for time in rivals if all(other is time or other.follows(time) for other in rivals)]
    found.columns.pop("failed_at", None)
    if best == UNFIT or not earliest or (len(rivals) > 1 and best >= OF_OUTAGE):
        start = _asked(found, "failed_at", "Which column says when each outage began?", rivals) if rivals else None
        doubt = ""
    else:
        start = earliest[0]
        alone = best == NEUTRAL and not any(merits[time] >= NEUTRAL for time in times if time is not start)
        sure = start.is_understood("failed_at") and (best > NEUTRAL or alone)
        doubt = "it is the earliest of several times" if len(rivals) > 1 else "" if sure else GUESS
    if start:
        found.take("failed_at", *start.headers, doubt=doubt)
    return start or next(iter(rivals), None)


def choose_end(found: Proposal, start: Time, times: list[Time], *, has_duration: bool) -> tuple[Time, Time | None]:
    """Propose `restored_at`, or ask for it. Returns the start and the end, which may have changed places."""
    found.columns.pop("restored_at", None)
    able = [time for time in times if time != start and time.merits[1] >= NEUTRAL + has_duration]
    # A column that is still empty, or cannot be read, has only its header to speak for it.
    unread = [time for time in able if not time.since(start).count() and time.merits[1] > NEUTRAL]
    fitting = [
        time
        for time in able
        if (time.follows(start) and not time.repeats(start))
        or (time.merits[1] > NEUTRAL and share(time.since(start) >= 0) >= 0.5)
    ]
    if not fitting and (early := [time for time in able if time.merits[1] > NEUTRAL and start.follows(time)]):
        # "On" and "Off" are one way round for a supply, and the other for an alarm.
        doubt = "the headers suggest the other way round, but a start comes before its end"
        found.take("failed_at", *early[0].headers, doubt=doubt)
        found.take("restored_at", *start.headers, doubt=doubt)
        return early[0], start
    fitting = fitting or [time for time in unread if time.is_understood("restored_at") and not has_duration]
    if not fitting:
        return start, None
    best = max((time.merits[1], -time.rank("restored_at")) for time in fitting)
    rivals = _without_repeats([time for time in fitting if (time.merits[1], -time.rank("restored_at")) == best])
    if len(rivals) > 1:
        none = Choice((), "the log has no ends")
        if end := _asked(found, "restored_at", "Which column says when the device worked again?", rivals, none):
            found.take("restored_at", *end.headers)
        return start, end
    sure = best[0] > NEUTRAL and rivals[0].is_understood("restored_at")
    found.take("restored_at", *rivals[0].headers, doubt="" if sure else GUESS)
    if rivals[0] in unread and rivals[0].rank("restored_at") >= BARE:
        found.doubt("restored_at", "it is empty, so every outage is taken to be still on")
    return start, rivals[0]


def choose_date_order(found: Proposal, start: Time, end: Time | None, times: list[Time]) -> None:
    """Settle whether 03/04 is in March or April, where the start and the end do not show it but the rest may."""
    own = [time for time in (start, end) if time and time.instants.count()]
    if any(len(time.readings) == 1 for time in own) or all(t.readings["dmy"].equals(t.readings["mdy"]) for t in own):
        return
    if any(Words("dd").in_(header) for header in start.headers):
        return
    shown = {order for time in times if len(time.readings) == 1 for order in time.readings}
    if len(shown) == 1:
        found.settings["date_order"] = shown.pop(), "As the dates of another column show."
        return
    backwards = {order: int((span < 0).sum()) for order, span in end.spans(start).items()} if end else {}
    if len(backwards) == 2 and min(backwards.values()) == 0 < max(backwards.values()):
        order = min(backwards, key=backwards.__getitem__)
        found.settings["date_order"] = order, "In the other order, some outages would end before they begin."
        found.doubt("failed_at", "no date shows whether the day or the month comes first")
        return
    example = start.columns[0].cells.filter(start.readings["dmy"] != start.readings["mdy"]).head(1).to_list()
    choices = [Choice(("dmy",), "the day comes first"), Choice(("mdy",), "the month comes first")]
    if order := found.answer(
        "date_order", f"How are dates written{''.join(f', such as {e}' for e in example)}?", choices
    ):
        found.settings["date_order"] = order[0], ""
