"""What time the logs cover: the window where the settings leave it open, and silences within it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...schemas.calendar import midnight
from ...schemas.errors import DataError
from ...schemas.inputs import LOGS
from ...schemas.plan import Window, from_ms, to_ms
from ...schemas.settings.fleet import Settings
from ...schemas.stage import Run
from ...schemas.tasks import TaskSummary
from ...schemas.units import MS_PER_HOUR, milliseconds
from .pieces import parsed_pieces
from .reading_stages import COVERAGE, SPLIT, SURVEY

DAY_MS = 24 * MS_PER_HOUR
# No pace explains a silence of over a year at one end of a default window.
_LONGEST_EXPLAINED_MS = 366 * DAY_MS
MAY_BE_MISSING = "If rows are missing, the fleet looks better than it is."


class Cover(NamedTuple):
    """What time one log covers. Times are in ms since 1970, and most are good to a quarter of an hour.

    Attributes:
        usual: The first and the last moment that are not stray.
        future: The moment from which every time is stray. It is None if most of the log lies in the future.
        alive: The first and the last sign of life, if there is any. Stray, planned, filtered and future rows are none.
        gaps: The start and the end of each silence over `max_silence` that the log's pace does not explain.
        explained: The longest silence that its pace explains, if it has a pace.
    """

    usual: tuple[int, int]
    future: int | None
    alive: tuple[int, int] | None
    gaps: Sequence[tuple[int, int]] = ()
    explained: float | None = None


class Silence(NamedTuple):
    """The time [start, end) at one end of the window, or all of it, in which a log shows no life."""

    log: str
    start: int
    end: int
    text: str


def covers_in(summaries: list[TaskSummary]) -> dict[str, Cover]:
    """The cover of each log that has a kept row, from the summaries of the stage `COVERAGE`."""
    return {log: Cover(**own) for summary in summaries for log, own in summary.items()}


def _snapshot_dates(run: Run, log: str) -> list[int]:
    """The dates of the inventory's snapshots, if a log is read from those very files."""
    paths = {table: set[str]() for table in (log, "inventory")}
    for survey in run.markers(SURVEY):
        paths.get(survey["args"]["table"], set()).add(survey["args"]["input"]["path"])
    dates = [date for summary in run.summaries(SPLIT) for date in summary.get("snapshots", [])]
    return dates if paths[log] and paths[log] == paths["inventory"] else []


def covers(run: Run) -> dict[str, Cover]:
    """The cover of each log that has a kept row.

    One that is read from the inventory's snapshots covers all their days, and a day on which nothing failed is no
    silence.
    """
    found = covers_in(run.summaries(COVERAGE))
    for log, own in found.items():
        if dates := _snapshot_dates(run, log):
            times = min(*dates, *own.usual), max(*dates, *own.usual)
            found[log] = Cover(times, own.future, times)
    return found


def has_filtered_rows(run: Run) -> bool:
    """Whether the logs have rows that are left out or void."""
    return any(own.facts["filtered"] or own.task["summary"]["void"] for own in parsed_pieces(run.markers(SPLIT), LOGS))


def day(ms: int, zone: str) -> str:
    """The date of a moment on the fleet's clocks."""
    return f"{from_ms(ms, zone):%Y-%m-%d}"


def length(ms: int) -> str:
    """A silence's length in days, or in hours if it is short."""
    return f"{ms / DAY_MS:,.0f} days" if ms >= 2 * DAY_MS else f"{ms / MS_PER_HOUR:.1f} h"


def stops_early(settings: Settings, hour: int) -> bool:
    """Whether the window's stated end is still to come at some hour, while its stated start, if any, has passed.

    With no log nothing is observed, and a window in the future is a period to plan for.
    """
    start, end = (to_ms(moment, settings.timezone) if moment else None for moment in (settings.start, settings.end))
    return settings.has_log and end is not None and hour < end and (start is None or start < hour)


def _no_rows(run: Run) -> DataError:
    logs = [marker["args"]["input"]["name"] for marker in run.markers(SURVEY) if marker["args"]["table"] in LOGS]
    kept = any(run.plan.settings.sources[log].keep for log in LOGS if log in run.plan.fields)
    cause = (
        "`keep` lets no row through"
        if kept
        else "every row is struck, cancelled, or left out by `keep_final` or `drop_final`"
    )
    return DataError(
        f"{logs[0]}: {cause if has_filtered_rows(run) else 'it has no rows'}.\n"
        "Check the export. If nothing failed, give an inventory, `from` and `to`."
    )


def window_of(run: Run, hour: int) -> Window | None:
    """The settings' window. An end that they leave open is that of the whole days which the logs cover.

    Args:
        hour: The run's start, rounded down to the hour. A window that has begun stops there at the latest.
    """
    settings, zone = run.plan.settings, run.plan.settings.timezone
    start, end = (to_ms(moment, zone) if moment else None for moment in (settings.start, settings.end))
    if not settings.has_log:
        return None if end is None else Window(start=end - 1 if start is None else start, end=end)
    if usual := [time for cover in covers(run).values() for time in cover.usual]:
        start = midnight(min(usual), zone) if start is None else start
        end = midnight(max(usual), zone, days_later=1) if end is None else end
    elif start is None or end is None or not settings.inventory:
        raise _no_rows(run)
    if start >= end:
        raise DataError(
            f"the log runs from {day(min(usual), zone)} to {day(max(usual), zone)}, wholly outside the window.\n"
            'Check "from" and "to".'
        )
    return Window(start=start, end=hour if stops_early(settings, hour) and start < hour else end)


def _silent_ends(log: str, cover: Cover | None, window: Window, settings: Settings, limit: int) -> Iterable[Silence]:
    zone = settings.timezone
    if cover is None:
        yield Silence(log, window.start, window.end, f"The {log} log has no rows.")
        return
    if cover.alive is None:
        if settings.start or settings.end:
            yield Silence(log, window.start, window.end, f"The {log} log has only planned work or future times.")
        return
    first, last = cover.alive
    # Where this log's own planned or filtered rows have set an end of the window, a quiet spell may lie before it.
    unusual = max(limit, min(cover.explained or _LONGEST_EXPLAINED_MS, _LONGEST_EXPLAINED_MS))
    own_start = not settings.start and midnight(cover.usual[0], zone) == window.start < midnight(first, zone)
    own_end = not settings.end and midnight(cover.usual[1], zone, 1) == window.end > midnight(last, zone, 1)
    if (late := first - window.start) > (unusual if own_start else limit):
        text = f"The {log} log starts on {day(first, zone)}, {length(late)} after the window does."
        yield Silence(log, window.start, min(first, window.end), text)
    if (early := window.end - last) > (unusual if own_end else limit):
        text = f"The {log} log ends on {day(last, zone)}, {length(early)} before the window does."
        yield Silence(log, max(last, window.start), window.end, text)


def silences(run: Run) -> list[Silence]:
    """Where a log starts or ends more than `max_silence` inside the window."""
    window, settings, own = run.plan.window, run.plan.settings, covers(run)
    if window is None or settings.max_silence is None:
        return []
    logs, limit = [log for log in LOGS if log in run.plan.fields], milliseconds(settings.max_silence)
    found = (silence for log in logs for silence in _silent_ends(log, own.get(log), window, settings, limit))
    return [silence._replace(text=f"{silence.text} {MAY_BE_MISSING}") for silence in found]


def silent_shares(run: Run) -> tuple[float, float]:
    """The shares of the window before the logs' first sign of life and after their last, if a silence is reported."""
    window, alive = run.plan.window, [time for cover in covers(run).values() for time in cover.alive or ()]
    if not (window and alive and run.plan.silences):
        return 0, 0
    whole = window.end - window.start
    return max(min(alive) - window.start, 0) / whole, max(window.end - max(alive), 0) / whole
