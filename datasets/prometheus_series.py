"""The series of a Prometheus range query as a log of states, whether they come from a server or a saved answer.

A sample of 0 is down, NaN is unknown, and any other is up. Its labels are columns.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .prometheus_columns import SERIES, STATE, TIME, VALUE

if TYPE_CHECKING:
    import pyarrow as pa

# From a start up to an end, in ms.
Span = tuple[int, int]
Labels = dict[str, str]

DOWN, UP, _UNKNOWN = 0.0, 1.0, np.nan
_TABLE_ROWS = 400_000


@dataclass(frozen=True)
class Series:
    """One series, with the times of its samples in ms and in order."""

    labels: Labels
    times: np.ndarray
    values: np.ndarray

    @classmethod
    def parse(cls, item: Any) -> "Series":
        """One item of an answer's `result`. Raises ValueError if it is not a series of plain samples."""
        try:
            labels = {str(name): str(value) for name, value in sorted(item["metric"].items())}
            seconds = np.array([float(at) for at, _ in item["values"]])
            values = np.array([float(value) for _, value in item["values"]])
        except (KeyError, TypeError, AttributeError):
            raise ValueError("not a series") from None
        if not (np.abs(seconds) < 1e11).all():
            raise ValueError("not a time in seconds")
        order = np.argsort(seconds, kind="stable")
        return cls(labels, np.rint(seconds[order] * 1000).astype(np.int64), values[order])

    def spans(self, hold: int) -> list[Span]:
        """The time in which it is present, if each sample holds for so many ms."""
        if not len(self.times):
            return []
        breaks = np.flatnonzero(np.diff(self.times) > hold)
        starts, ends = self.times[np.r_[0, breaks + 1]], self.times[np.r_[breaks, -1]] + hold
        return list(zip(starts.tolist(), ends.tolist(), strict=True))


def name_of(labels: Labels) -> str:
    """A series as PromQL writes it, such as up{job="node"}."""
    pairs = (f"{name}={json.dumps(labels[name], ensure_ascii=False)}" for name in sorted(labels) if name != "__name__")
    return f"{labels.get('__name__', '')}{{{','.join(pairs)}}}"


def joined(spans: Iterable[Span]) -> list[Span]:
    """The same time, in order, with spans that touch made one."""
    whole: list[Span] = []
    for start, end in sorted(spans):
        if whole and start <= whole[-1][1]:
            whole[-1] = (whole[-1][0], max(end, whole[-1][1]))
        else:
            whole.append((start, end))
    return whole


def alert_changes(labels: Labels, firing: list[Span], watched: list[Span] | None, until: int) -> Series:
    """An alert's changes of state: down when it appears, and up when it has gone.

    Args:
        firing: When it is present, as `joined` gives it.
        watched: When the server was at work, if that is known. An alert that goes at another time is unknown until
            the server is back.
        until: The end of what was fetched. An alert that lasts until then stays open.
    """
    changes: list[tuple[int, float]] = []
    for (start, end), (again, _) in zip(firing, [*firing[1:], (until, until)], strict=True):
        seen = end if watched is None else next((max(since, end) for since, stop in watched if stop > end), until)
        changes += [(start, DOWN)] + [(end, _UNKNOWN)] * (end < min(seen, until)) + [(seen, UP)] * (seen < again)
    times, values = zip(*changes, strict=True)
    return Series(labels, np.array(times, np.int64), np.array(values))


def label_names(every: Iterable[Labels]) -> list[str]:
    """The labels that become columns."""
    return sorted({name for labels in every for name in labels} - {TIME, STATE, VALUE, SERIES})


def _table(some: list[Series], names: list[str]) -> "pa.Table":
    import pyarrow as pa  # Every run imports this module, and one of CSV files needs no pyarrow.

    owners = pa.array(np.repeat(np.arange(len(some)), [len(series.times) for series in some]))
    times = np.concatenate([np.empty(0, np.int64), *(series.times for series in some)])
    values = np.concatenate([np.empty(0), *(series.values for series in some)])
    columns = {
        TIME: pa.array(times, pa.timestamp("ms", "UTC")),
        STATE: pa.array(["down", "up", "unknown"]).take(np.where(np.isnan(values), 2, values != 0)),
        VALUE: pa.array(values),
        SERIES: pa.array([name_of(series.labels) for series in some], pa.string()).take(owners),
    }
    labels = {name: pa.array([series.labels.get(name) for series in some], pa.string()).take(owners) for name in names}
    return pa.table(columns | labels)


def sample_tables(every: list[Series]) -> Iterator["pa.Table"]:
    """A row for each sample, in at least one table. The tables are small, and have the same columns."""
    names, some, rows = label_names(series.labels for series in every), [], 0
    for series in every:
        if some and rows + len(series.times) > _TABLE_ROWS:
            yield _table(some, names)
            some, rows = [], 0
        some.append(series)
        rows += len(series.times)
    yield _table(some, names)
