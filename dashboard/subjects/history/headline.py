"""The opening sentence and the headline figures of a page."""

from ....schemas.display import at_confidence, counted, duration, number, percent
from ....schemas.shown_bounds import availability_range, mtbf_range
from ...pages.blocks import Tile
from ...pages.periods import Span
from ...pages.plots import sparkline
from ...pages.view import View
from ...rows import Row

_SPARK_POINTS = 30


def lead(view: View) -> str:
    """The whole window in a sentence or two."""
    if not (totals := view.totals):
        return ""
    said = f"{counted(totals['devices'], 'device')} had {counted(totals['failures'], 'failure')}"
    if totals["partial_failures"] and not totals["failures"]:
        said += f", but {counted(totals['partial_failures'], 'partial one')}"
    if totals["downtime_h"]:
        said += f" and {duration(totals['downtime_h'])} of downtime"
    if still := totals["open_outages"]:
        return f"{said}. {counted(still, 'outage')} {'was' if still == 1 else 'were'} still open at the end."
    return f"{said}."


def _mtbf(totals: Row, confidence: float) -> tuple[str, str]:
    sure, (lower, upper) = at_confidence(confidence), mtbf_range(totals)
    if totals["mtbf_h"] is None and lower is not None:
        return f"over {duration(lower)}", f"With no failure, {sure}"
    return duration(totals["mtbf_h"]), "" if upper is None else f"{duration(lower)} to {duration(upper)} {sure}"


def measure_tiles(totals: Row, confidence: float, spans: list[Span]) -> list[Tile]:
    """The main measures of a group or a device, each with its course over the `spans`."""
    if totals["failures"] is None:
        return []
    down = f"Down for {duration(totals['downtime_h'])} of {duration(totals['exposure_h'])}"
    planned = f"{percent(totals['operational_availability'])} with planned work"
    bounds = availability_range(totals)
    notes = [bounds and f"{bounds} {at_confidence(confidence)}", planned if totals["planned_h"] else ""]
    available = ". ".join(filter(None, notes)) or down
    spread = f"Half within {duration(totals['mttr_p50_h'])}, 9 in 10 within {duration(totals['mttr_p90_h'])}"
    rate = f"From {counted(totals['failures'], 'failure')}"
    rate += f", not counting {totals['partial_failures']:,} partial" if totals["partial_failures"] else ""
    figures = {
        "availability": ("Availability", percent(totals["availability"]), available),
        "mttr_h": ("Mean time to restore", duration(totals["mttr_h"]), spread),
        "failure_rate_per_year": ("Failures per device-year", number(totals["failure_rate_per_year"]), rate),
        "mtbf_h": ("Mean time between failures", *_mtbf(totals, confidence)),
    }
    return [
        Tile(label, value, note, sparkline([span.measure(name) for span in spans], base=name == "availability"))
        for name, (label, value, note) in figures.items()
    ]


def tiles(view: View) -> list[Tile]:
    """The headline figures of the fleet or the group in view; none if the run has no log."""
    if not view.totals:
        return []
    return measure_tiles(view.totals, view.settings["confidence"], view.periods.cut(_SPARK_POINTS))
