"""Stages of what deserves attention."""

from ..stage import Args, Run, Stage
from .history import level_tasks


def _each_batch(run: Run) -> list[Args]:
    return [{} for _ in run.markers["history.compute"]] if run.plan.settings.has_log else []


def _once(run: Run) -> list[Args]:
    return _each_batch(run)[:1]


def _each_level(run: Run) -> list[Args]:
    return level_tasks(run) if run.plan.settings.has_log else []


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
    Stage("trends.flag", "Trends", _each_level, after=("history.compute", "trends.test"), writes=("trends",)),
]
