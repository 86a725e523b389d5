"""Condensing a large log of states ahead of the split, so that the run's size follows the changes of state."""

import math
from collections.abc import Iterable

from ..schemas.plan import Window
from ..schemas.units import milliseconds
from ..worker.ingest.coverage import covers
from ..worker.ingest.pieces import leading, parsed_pieces, span
from ..worker.ingest.reading_stages import CONDENSE, EXTENT_SHARDS, OVERLAPS
from .dispatch import Dispatcher
from .planning import digest
from .series import Tasks

# One task looks for overlaps among about this many runs.
_TASK_RUNS = 500_000
_TRIES = 3
_NEVER = 1 << 62

Span = tuple[int, int]


def _united(spans: Iterable[Span]) -> list[Span]:
    united: list[Span] = []
    for start, end in sorted(spans):
        if united and start <= united[-1][1]:
            united[-1] = united[-1][0], max(end, united[-1][1])
        else:
            united.append((start, end))
    return united


class Polls:
    """The series of pieces of `events` that are condensed, and the spans of time in which every sample must stay.

    Attributes:
        tasks: Those of `CONDENSE` as they were last done. There are none if the log travels row by row.
    """

    def __init__(self, series: Tasks, dispatcher: Dispatcher) -> None:
        """Condense the series, and do again those whose runs meet others."""
        events = dispatcher.run.plan.settings.events
        self._max_gap = milliseconds(events.max_gap) if events and events.max_gap else None
        self._series, self._dispatcher = series, dispatcher
        self._whole: list[list[Span]] = [[] for _ in series]
        self.tasks: Tasks = {}
        self._settle()

    @property
    def runs(self) -> int:
        """How many rows are left of the log."""
        return sum(summary["runs"] for summary in self._dispatcher.run.summaries(CONDENSE)) if self.tasks else 0

    def _condense(self) -> None:
        hows = ({"max_gap": self._max_gap, "whole": whole} for whole in self._whole)
        tasks = {digest(key, how): args | how for (key, args), how in zip(self._series.items(), hows, strict=True)}
        self._dispatcher.carry_out(CONDENSE, list(tasks.values()), list(tasks))
        self.tasks = tasks if all(self._dispatcher.run.summaries(CONDENSE)) else {}

    def _contested(self) -> list[Span]:
        count = min(math.ceil(self.runs / _TASK_RUNS), EXTENT_SHARDS)
        tasks = [{"shards": list(range(first, EXTENT_SHARDS, count))} for first in range(count)]
        self._dispatcher.carry_out(OVERLAPS, tasks, [digest(list(self.tasks), args) for args in tasks])
        return [own for summary in self._dispatcher.run.summaries(OVERLAPS) for own in summary["spans"]]

    def _settle(self) -> None:
        """Condense until no run meets another. Each try is checked, since runs beside a new span may join."""
        for _ in range(_TRIES):
            self._condense()
            if not (spans := self._contested()):
                return
            self._keep_whole(spans)
        self.tasks = {}

    def _keep_whole(self, spans: list[Span]) -> bool:
        """Give each series those of some spans that touch it, and return whether any was new."""
        pieces, before = parsed_pieces(self._dispatcher.run.markers(CONDENSE)), list(self._whole)
        spans = _united(spans)
        for at, first in enumerate(leading(pieces)):
            if times := span([piece for piece in pieces if piece.task is first.task]):
                # Cut to the series' own times, a span is the same on every night.
                since, until = times[0], times[1] + 1
                own = [(max(start, since), min(end, until)) for start, end in spans if start < until and end > since]
                self._whole[at] = _united([*self._whole[at], *own])
        return self._whole != before

    def fit_to(self, window: Window) -> bool:
        """Keep the samples apart that the window treats differently, and return whether any series changed.

        Each stray time is reported with its line. And with `max_gap`, each sample counts as inside or outside.
        """
        run = self._dispatcher.run
        if not (self.tasks and (cover := covers(run).get("events"))):
            return False
        settings = run.plan.settings
        spans = [(edge, edge) for edge in (window.start, window.end)] if self._max_gap is not None else []
        spans += [(-_NEVER, window.start)] * (not settings.start) + [(window.end, _NEVER)] * (not settings.end)
        if changed := self._keep_whole([*spans, (cover.future or _NEVER, _NEVER)]):
            self._settle()
        return changed
