"""Days, weeks and months in a fleet's time zone."""

from datetime import date, timedelta

from .plan import Window, from_ms, to_ms


def midnight(ms: int, timezone: str, days_later: int = 0) -> int:
    """The start of the day that holds a moment, or of a later one."""
    return to_ms(from_ms(ms, timezone).date() + timedelta(days=days_later), timezone)


def _first_day(day: date, period: str) -> date:
    return day - timedelta(days={"day": 0, "week": day.weekday(), "month": day.day - 1}[period])


def periods(window: Window, period: str, timezone: str) -> tuple[list[date], list[int]]:
    """The first day of each period that a window touches, and the periods' edges, cut to it. Weeks start on Monday."""
    stride = timedelta(days={"day": 1, "week": 7, "month": 31}[period])
    days, edges = [_first_day(from_ms(window.start, timezone).date(), period)], [window.start]
    while (edge := to_ms(day := _first_day(days[-1] + stride, period), timezone)) < window.end:
        days.append(day)
        edges.append(edge)
    return days, [*edges, window.end]
