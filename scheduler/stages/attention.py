"""Stages of what deserves attention."""

from ...schemas.inputs import LOGS
from ..coverage import pieces_of, span
from ..stage import Args, Run, Stage
from .history import level_tasks


def _each_batch(run: Run) -> list[Args]:
    return [{} for _ in run.markers["history.compute"]] if run.plan.settings.has_log else []


def _once(run: Run) -> list[Args]:
    return _each_batch(run)[:1]


def _each_level(run: Run) -> list[Args]:
    return level_tasks(run) if run.plan.settings.has_log else []


def _silent_shares(run: Run) -> tuple[float, float]:
    """The shares of the window before the logs' first row and after their last, if a silence is reported."""
    window, covered = run.plan.window, span(pieces_of(run, LOGS))
    if not (window and covered and run.plan.silences):
        return 0, 0
    length = window.end - window.start
    return max(covered[0] - window.start, 0) / length, max(window.end - covered[2], 0) / length


def _each_tested_level(run: Run) -> list[Args]:
    late_start, _ = _silent_shares(run)
    return [task | {"late_start": late_start} for task in _each_level(run)]


STAGES = [
    Stage("rates.fit", "Device rates", _once, batch_step=True),
    Stage("rates.compare", "Device rates", _each_batch, after=("history.compute", "rates.fit")),
    Stage("rates.decide", "Device rates", _once, after=("history.compute", "rates.compare")),
    Stage(
        "rates.flag",
        "Device rates",
        _each_batch,
        after=("history.compute", "rates.compare", "rates.decide"),
        writes=("device_rates",),
    ),
    Stage("trends.test", "Trends", _each_level, batch_step=True),
    Stage("trends.flag", "Trends", _each_tested_level, after=("history.compute", "trends.test"), writes=("trends",)),
    Stage(
        "findings.rank",
        "Findings",
        lambda run: [{"silent": sum(_silent_shares(run))}],
        after=("history.groups", "rates.flag", "trends.flag"),
        reads=(
            *("outages", "rejected", "predictions", "complexes", "complex_members"),
            *("spares", "spares_availability", "supply_channels"),
        ),
        writes=("findings",),
        batch_step=True,
    ),
]
