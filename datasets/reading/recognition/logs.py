"""The steps by which a log's settings are proposed: its times, then its device, then what its rows mean."""

from dataclasses import dataclass

import polars as pl

from ....schemas.units import MS_PER_HOUR
from . import devices, durations, inventories, kinds, labels, log_times, non_failures, states, tickets
from .columns import Column, share
from .log_times import Time
from .proposal import Choice, Proposal
from .vocabulary import Words


@dataclass(frozen=True)
class Timing:
    """The start of a log's rows, and their lengths in milliseconds if they have any that can be read."""

    start: Time | None
    lengths: pl.Series | None = None

    @property
    def spans(self) -> pl.DataFrame | None:
        if self.start is None or self.lengths is None:
            return None
        return pl.DataFrame({"start": self.start.instants, "end": self.start.instants + self.lengths})


def _counted_times(found: Proposal) -> Column | None:
    """A column of times that are plain numbers, whose origin and unit the file does not give."""
    numeric = (column for column in found.sample.values() if column.content in ("integer", "measurement"))
    return next((column for column in numeric if log_times.is_headed_as_start(column.header)), None)


def is_timed(found: Proposal) -> bool:
    """Whether the rows have a time at which something could have happened."""
    times = log_times.times_of(found)
    return any(max(time.merits) > log_times.UNFIT for time in times) or bool(_counted_times(found))


def has_ends(found: Proposal) -> bool:
    """Whether some column could say when outages ended."""
    times = log_times.times_of(found)
    ends = [time for time in times if time.merits[1] > log_times.NEUTRAL and len(times) > 1]
    return bool(ends or "duration" in found.columns or durations.lengths_of(found, times))


def choose_times(found: Proposal, end_or_duration: str = "") -> Timing:
    """Propose the start, and the end or the duration.

    Args:
        end_or_duration: The header of a column whose values could be times of day or lengths.
    """
    times = log_times.times_of(found)
    if not times and (counted := _counted_times(found)):
        found.take("failed_at", counted.header, doubt="times are plain numbers: check time_origin and time_unit")
        found.settings["time_origin"] = log_times.ANY_ORIGIN, "CHECK: the date from which the times count."
        found.settings["time_unit"] = "d", 'CHECK: "s", "min", "h" or "d". Every duration depends on it.'
        return Timing(Time((counted,), counted=True))
    lengths = durations.lengths_of(found, times)
    if not (start := log_times.choose_start(found, times)):
        return Timing(None)
    found.columns.pop("duration", None)
    end = None
    if end_or_duration:
        found.columns.pop("restored_at", None)
        choices = [Choice(("restored_at",), "the time of day of the end"), Choice(("duration",), "how long it lasted")]
        text = f'What is "{end_or_duration}", with values such as {found.choice(end_or_duration).note}?'
        if answer := found.answer("meaning", text, choices):
            found.take(answer[0], *start.headers[: answer[0] == "restored_at"], end_or_duration)
    else:
        start, end = log_times.choose_end(found, start, times, has_duration=durations.is_stated(found, lengths))
        if end:
            durations.weigh_against_end(found, lengths, start, end)
        elif "restored_at" not in found.questions:
            durations.choose_duration(found, lengths)
    log_times.choose_date_order(found, start, end, times)
    if (column := found.column("duration")) and (hours := durations.hours_in(found, column)) is not None:
        return Timing(start, hours * MS_PER_HOUR)
    return Timing(start, end.since(start) if end else None)


def _doubt_start(found: Proposal, start: Time, lengths: pl.Series | None) -> None:
    """Say what is lost where the start is only a day, or only that of a ticket."""
    if not start.is_timed:
        days = pl.DataFrame({"device": found.devices(), "day": start.instants}).drop_nulls()
        if "restored_at" in found.columns and lengths is not None and share(lengths == 0) > 0:
            found.doubt("failed_at", "it is a date alone, so an outage that ends on its first day has no length")
        elif "restored_at" not in found.columns and days.is_duplicated().any():
            found.doubt("failed_at", "it is a date alone, so a device's failures of one day count as one")
    ordered = any(Words("report* creat* open*").in_(header) for header in start.headers)
    if ordered and "restored_at" in found.columns and "planned" in found.values.get("kind", {}):
        found.doubt("failed_at", "planned work counts from when it was reported, which may be long before it began")


def choose_meaning(found: Proposal, timing: Timing) -> None:
    """Once the device is settled, propose whether the rows are outages or states, and the fields that go with that."""
    ended = {"restored_at", "duration", "meaning"} & {*found.columns, *found.questions}
    if timing.start and not ended and states.take_events(found, timing.start.instants):
        labels.choose_labels(found)
        return
    non_failures.drop_sound_rows(found, timing.spans)
    tickets.choose_ticket(found)
    tickets.choose_status(found)
    non_failures.drop_dismissed_tickets(found)
    kinds.choose_kind(found)
    kinds.doubt_planned_causes(found)
    kinds.doubt_deratings(found)
    labels.choose_labels(found)
    if timing.start and "failed_at" not in found.questions:
        _doubt_start(found, timing.start, timing.lengths)
        non_failures.doubt_readings(found, timing.start.instants, timing.spans)


def choose_device(found: Proposal, timing: Timing, listings: list[Proposal]) -> None:
    """Propose the log's device, and that of each inventory that lists the same ones."""
    links = [(inventory, link) for inventory in listings if (link := inventories.link(found, inventory))]
    for inventory, (own, listed) in links:
        inventories.take_linked(found, own)
        inventories.take_linked(inventory, listed)
    if not links:
        devices.choose_device(found, timing.spans)
