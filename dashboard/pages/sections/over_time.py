"""Availability, MTTR and failure rate, period by period."""

from collections.abc import Callable

from ....schemas.display import duration, number, percent
from ..axes import Unit
from ..blocks import Card, Section
from ..periods import Span
from ..plots import Point, line_plot
from ..view import View
from ..wording import counted

_MOST_POINTS = 125

_CHARTS: dict[str, tuple[str, Unit, Callable[[float | None], str]]] = {
    "availability": ("Availability", "%", percent),
    "mttr_h": ("Mean time to restore", "h", duration),
    "failure_rate_per_year": ("Failures per device-year", "", number),
}


def _label(span: Span, whole: Span) -> str:
    long = whole.unit == "month" or (whole[-1:].first - whole.first).days > 300
    return f"{span.first:%b} ’{span.first:%y}" if long else f"{span.first.day} {span.first:%b}"


def section(view: View) -> Section:
    periods = view.periods
    spans = periods.cut(_MOST_POINTS) if view.totals.get("failures") or view.totals.get("downtime_h") else []
    cards = []
    for name, (title, unit, show) in _CHARTS.items() if len(spans) > 1 else ():
        points = [
            Point(
                _label(span, periods),
                span.measure(name),
                f"{span.name}: {show(span.measure(name))}, {counted(int(span.total('failures')), 'failure')}",
            )
            for span in spans
        ]
        step = periods.unit if len(spans[-1]) == 1 else counted(len(spans[-1]), periods.unit)
        note = f"By {step}. Dashed: the whole window, {show(view.totals[name])}."
        cards.append(Card(title, note, [line_plot(points, unit, view.totals[name])], "third"))
    return Section("time", "Over time", cards)
