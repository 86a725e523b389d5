"""A saved answer to a Prometheus range query, as a sheet with a row for each sample."""

import re
from typing import Any, cast

import numpy as np
import polars as pl

from ...schemas.data_issues import DataIssue
from ...schemas.errors import ShapeError
from ..prometheus_columns import HOLD, TIME
from ..prometheus_series import DOWN, UP, Series, joined, label_names, name_of, sample_tables
from . import limits
from .header_row import Judge
from .json_envelope import Envelope
from .json_rows import Rows
from .json_stream import Oversize, Scanner
from .sheet import Cut, Heading, Sheet, Shelf, numbered, positions

_MATRIX = re.compile(
    rb'"resultType"\s*:\s*"matrix"|"result"\s*:\s*\[\s*\{\s*"metric"\s*:\s*\{.*?\}\s*,\s*"values"', re.S
)
_USUAL_STEP_MS = 60_000


def is_range_answer(start: bytes) -> bool:
    """Whether a JSON file that starts with these bytes is such an answer. PowerShell saves one in UTF-16."""
    return bool(_MATRIX.search(start[:8000].replace(b"\0", b"")))


class _SeriesRows(Rows):
    """Takes the items of an answer's `result` as series."""

    def __init__(self, label: str, shelf: Shelf) -> None:
        super().__init__(label, shelf)
        self.series: list[Series] = []

    def add(self, line: int, value: Any, text: str) -> None:
        try:
            self.series.append(Series.parse(value))
        except ValueError:
            raise ShapeError(
                f"{self._label}: result {len(self.series) + 1} is not a series of plain samples.\n"
                "Save the answer of a range query for a number, such as up."
            ) from None


def _hold(every: list[Series]) -> int:
    """For how many ms a sample holds. An answer does not give its step, so it is told from the samples."""
    gaps = np.concatenate([np.empty(0, np.int64), *(np.diff(series.times) for series in every)])
    if not len(gaps := gaps[gaps > 0]):
        return _USUAL_STEP_MS
    # Raw samples, as of up[1d], are a little uneven.
    return int(gaps.min()) if not (gaps % gaps.min()).any() else int(np.median(gaps) * 1.5)


def _alerts(every: list[Series], hold: int) -> list[Series]:
    """Each firing alert as a down for every sample, and an up wherever it has gone.

    The first down alone would not do. An answer that ends during an alert says that it has gone, and only the further
    samples of an overlapping answer show otherwise.
    """
    parts: dict[str, list[Series]] = {}
    for series in every:
        if series.labels.get("alertstate") != "pending":
            parts.setdefault(name_of(series.labels), []).append(series)
    alerts = []
    for own in parts.values():
        downs = np.unique(np.concatenate([series.times for series in own]))
        ups = [end for _, end in joined(span for series in own for span in series.spans(hold))]
        times = np.sort(np.concatenate([downs, ups]))
        alerts.append(Series(own[0].labels, times, np.where(np.isin(times, ups), UP, DOWN)))
    return alerts


def open_range_answer(scanner: Scanner, name: str, judge: Judge, shelf: Shelf) -> Sheet:
    """The samples of one answer or of several, one after another. Those of `ALERTS` are downs."""
    label, rows, issues = scanner.label, _SeriesRows(scanner.label, shelf), []
    in_array = scanner.take("[")
    while scanner.peek() == "{":
        envelope = Envelope(label, judge, shelf, "data.result", rows)
        try:
            envelope.see(scanner.value()[0])
        except Oversize:
            envelope.stream(scanner)
        if envelope.error or not envelope.named_list():
            raise envelope.refusal()
        warned = any(listed.name == "warnings" and listed.length for listed in envelope.lists)
        if warned or envelope.scalars.get(("isPartial",)) == "true":
            text = f"{label}: Prometheus gave this answer with warnings, so series or samples may be missing."
            issues = [DataIssue("partial_export", label, text)]
        scanner.take(",")
    if in_array and not scanner.take("]"):
        raise scanner.invalid("expecting a bracket")
    scanner.finish()

    every = [series for series in rows.series if len(series.times)]
    hold, alerts = _hold(every), all("alertstate" in series.labels for series in every)
    if not (every := _alerts(every, hold) if alerts else every):
        return Sheet(name, Heading([], []), lambda: Cut([], "Prometheus answer", issues=issues))
    limits.check_width(label, len(label_names(series.labels for series in every)))
    places, heading, line = [], None, 1
    for table in sample_tables(every):
        cells = cast(pl.DataFrame, pl.from_arrow(table))
        cells = cells.with_columns(pl.col(TIME).dt.to_string("%Y-%m-%dT%H:%M:%S%.3fZ")).cast(pl.String)
        cells = cells if alerts else cells.with_columns(pl.lit(f"{hold / 1000:g}s").alias(HOLD))
        heading = heading or Heading(cells.columns, list(map(list, cells.head(limits.HEAD_ROWS).fill_null("").rows())))
        cells.columns = positions(cells.width)
        places.append(shelf.put_cells(numbered(cells, line)))
        line += cells.height
    return Sheet(name, heading or Heading([], []), lambda: Cut(places, "Prometheus answer", issues=issues))
