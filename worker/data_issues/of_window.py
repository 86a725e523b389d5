"""The data issues about the window, and about silences in it. Nothing here loads Polars."""

from collections.abc import Iterator

from ...schemas.calendar import midnight
from ...schemas.data_issues import DataIssue
from ...schemas.plan import Window, from_ms, to_ms
from ...schemas.stage import Run
from ...schemas.tasks import EXAMPLES, TaskSummary
from ...schemas.units import MS_PER_HOUR, milliseconds
from ..ingest.coverage import MAY_BE_MISSING, Silence, covers, day, length, silences
from ..ingest.pieces import parsed_pieces, span
from ..ingest.reading_stages import COVERAGE, SPLIT

# Silences are no issue if one outage, or planned work, could have stopped the whole fleet for this share of them.
_EXPLAINED_BY_OUTAGES = 0.8


def _missing_share(silent_ms: int, all_silent_ms: int, window: Window) -> float:
    """The downtime that a silent time would have held, as a multiple of that which the rest of the window holds."""
    heard = window.end - window.start - all_silent_ms
    return silent_ms / heard if heard > 0 else 0


def _window_without(run: Run, silence: Silence, window: Window) -> dict[str, str]:
    """The setting that leaves a silent end out of the window, unless the window rolls or nothing would be left."""
    zone = run.plan.settings.timezone
    if run.markers(COVERAGE)[0]["args"]["rolling"] or (silence.start, silence.end) == (window.start, window.end):
        return {}
    late = silence.start == window.start
    edge = midnight(silence.end, zone) if late else midnight(silence.start, zone, days_later=1)
    still_silent = abs(edge - (silence.end if late else silence.start))
    if still_silent > milliseconds(run.plan.settings.max_silence or "0s"):
        return {}
    return {"from" if late else "to": day(edge, zone)}


def _silent_logs(run: Run, window: Window) -> Iterator[DataIssue]:
    found = silences(run)
    for silence in found:
        ends = {(True, False): "start of the ", (False, True): "end of the "}
        which = ends.get((silence.start == window.start, silence.end == window.end), "")
        silent = sum(own.end - own.start for own in found if own.log == silence.log)
        yield DataIssue(
            "silent_log",
            f"{which}{silence.log} log",
            silence.text,
            _window_without(run, silence, window),
            stake_share=_missing_share(silence.end - silence.start, silent, window),
        )


def _explained_by_outages(silent_ms: int, fleet: TaskSummary) -> bool:
    """Devices that are down do not fail, so a long outage of a small fleet explains a silence."""
    longest_h = max(fleet.get("mttr_max_h") or 0, fleet.get("planned_h") or 0)
    return MS_PER_HOUR * longest_h / max(fleet.get("devices", 0), 1) > _EXPLAINED_BY_OUTAGES * silent_ms


def _only_restorations(run: Run, window: Window, fleet: TaskSummary) -> Iterator[DataIssue]:
    """An export of the tickets that began by some day also holds their later ends, which stretch a default window."""
    settings, zone = run.plan.settings, run.plan.settings.timezone
    cover, times = covers(run).get("failures"), span(parsed_pieces(run.markers(SPLIT), ["failures"]))
    if settings.end or settings.max_silence is None or not (times and cover and cover.alive and cover.explained):
        return
    last_start = times[1]
    edge = midnight(last_start, zone, days_later=1)
    silent, limit = window.end - edge, milliseconds(settings.max_silence)
    # Where the ends stop early too, `silences` has said so.
    ends_go_on = window.end - cover.alive[1] <= limit
    unusual = silent > max(limit, cover.explained) and not _explained_by_outages(silent, fleet)
    if ends_go_on and unusual and window.start < edge:
        text = (
            f"No row of the failures log begins after {day(last_start, zone)}, but later restorations stretch the "
            f"window by {length(silent)}. {MAY_BE_MISSING}"
        )
        remedy = {} if run.markers(COVERAGE)[0]["args"]["rolling"] else {"to": day(edge, zone)}
        yield DataIssue("silent_log", "last failure", text, remedy, stake_share=_missing_share(silent, silent, window))


def _gaps(run: Run, window: Window, fleet: TaskSummary) -> Iterator[DataIssue]:
    zone, limit = run.plan.settings.timezone, milliseconds(run.plan.settings.max_silence or "0s")
    for log, cover in covers(run).items():
        inside = [(max(start, window.start), min(end, window.end)) for start, end in cover.gaps]
        found = [(start, end) for start, end in inside if end - start > limit]
        silent = sum(end - start for start, end in found)
        if not found or _explained_by_outages(silent, fleet):
            continue
        spells = [f"from {day(start, zone)} to {day(end, zone)}" for start, end in found[:EXAMPLES]]
        spells += [f"and {len(found) - EXAMPLES} more"] * (len(found) > EXAMPLES)
        text = (
            f"The {log} log is silent for {length(silent)} ({', '.join(spells)}), which is far longer than its pace "
            f"explains. {MAY_BE_MISSING} Check that no export is missing."
        )
        yield DataIssue("gap", f"{log} log", text, stake_share=_missing_share(silent, silent, window))


def _future(run: Run, window: Window) -> Iterator[DataIssue]:
    settings, zone, times = run.plan.settings, run.plan.settings.timezone, run.markers(COVERAGE)[0]["args"]
    if settings.end and window.end < to_ms(settings.end, zone):
        text = (
            f'The window\'s "to", {settings.end:%Y-%m-%d %H:%M}, has not yet come, so the window stops at '
            f"{from_ms(window.end, zone):%Y-%m-%d %H:%M}. Time still to come would have passed for uptime."
        )
        today = midnight(window.end, zone)
        yield DataIssue("future_window", "window", text, {"to": day(today, zone)} if window.start < today else {})
    elif window.end > times["future"] or (settings.end and window.end > times["hour"]):
        text = (
            f"The window runs from {day(window.start, zone)} to {day(window.end, zone)}, into time that has not yet "
            'come, which passes for uptime. Check "from" and "to", and the years of the log.'
        )
        yield DataIssue("future_window", "window", text)


def of_window(run: Run, fleet: TaskSummary) -> list[DataIssue]:
    """The issues `silent_log`, `gap` and `future_window` of a run whose fleet has these figures."""
    if not (run.plan.settings.has_log and (window := run.plan.window)):
        return []
    silent_ends = [*_silent_logs(run, window), *_only_restorations(run, window, fleet)]
    return [*silent_ends, *_gaps(run, window, fleet), *_future(run, window)]
