"""The data issue `stray_time`: times that would have stretched the window, and outages that have not yet happened."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...schemas.data_issues import FIRST_EXAMPLES, DataIssue, by_rows, counted_rows
from ...schemas.inputs import KINDS, STATES
from ...schemas.plan import Window
from ...schemas.tasks import EXAMPLES
from ..history.batch import Batch
from ..history.formulas.outages import OPEN
from ..ingest.coverage import covers_in, day
from ..ingest.pieces import ParsedPiece, parsed_pieces, span
from ..ingest.reading_stages import COVERAGE, SPLIT
from ..ingest.shards import rows_of_task
from ..runtime.job import Job
from .examples import first_rows

_HAVE = counted_rows("row has", "rows have")
_COUNT = f"{by_rows('It counts', 'They count')} only for {by_rows('its', 'their')} part inside the window."


@dataclass(frozen=True)
class _Limits:
    """A time is stray before `since`, from `until` on, and from `future` on. One that does not apply is infinite."""

    window: Window
    since: int
    until: int
    future: int

    @classmethod
    def of(cls, job: Job, log: str) -> "_Limits | None":
        window, cover = job.plan.window, covers_in(job.summaries(COVERAGE)).get(log)
        if not (window and cover):
            return None
        # Where the settings give an end of the window, old rows and work that is booked ahead are nothing strange.
        since, until = -OPEN if job.settings.start else window.start, OPEN if job.settings.end else window.end
        return cls(window, since, until, cover.future or OPEN)

    def tasks(self, job: Job, log: str) -> list[ParsedPiece]:
        """The first piece of each task of a log's split that has a time beyond these limits."""
        pieces, latest = parsed_pieces(job.markers(SPLIT), [log]), min(self.until, self.future)
        firsts = {
            piece.number - piece.member
            for piece in pieces
            if (times := span([piece])) and (times[0] < self.since or max(times[1], times[2] - 1) >= latest)
        }
        return [piece for piece in pieces if piece.number in firsts]


def _part(job: Job, rows: pl.DataFrame, window: Window, issue: DataIssue) -> DataIssue:
    """An issue with the count, the stake and the examples of some rows, each of which has its `stray` time."""
    first = rows.sort("file", "line", "stray").head(EXAMPLES)
    shown = first.with_columns(text=pl.Series([day(time, job.settings.timezone) for time in first["stray"]]))
    full = rows.filter(pl.col("kind") == KINDS.index("full"))
    inside = full["end"].clip(window.start, window.end) - full["start"].clip(window.start, window.end)
    return replace(
        issue,
        rows=rows.height,
        stake_ms=int(inside.sum()),
        stake_outages=int((inside == 0).sum()),
        examples=first_rows(shown, job.plan.files),
    )


def _raise_parts(job: Job, rows: pl.DataFrame, limits: _Limits) -> None:
    """Raise the parts of some rows with `start`, `end`, `kind`, `file` and `line`."""
    start, end, kind = (rows[name].to_numpy() for name in ("start", "end", "kind"))
    latest = np.where(end == OPEN, start, np.maximum(end - 1, start))
    start_is_stray = (start < limits.since) | (start >= min(limits.until, limits.future))
    rows = rows.with_columns(stray=np.where(start_is_stray, start, latest))
    future = (latest >= limits.future) & ((kind != KINDS.index("planned")) | (not job.settings.end))
    early = (start < limits.since) & ~future
    text = f"{_HAVE} a time in the future ({FIRST_EXAMPLES}). {_COUNT} Check the year."
    found = [(future, DataIssue("stray_time", "future times", text))]
    for among, side, key, edge in (
        (early, "before", "from", limits.window.start),
        ((latest >= limits.until) & ~future & ~early, "after", "to", limits.window.end),
    ):
        text = (
            f"{_HAVE} a time long {side} all the others ({FIRST_EXAMPLES}), so the window is not stretched to it. "
            f'{_COUNT} Check the year, or state "{key}".'
        )
        remedy = {key: day(edge, job.settings.timezone)}
        found.append((among, DataIssue("stray_time", f"times {side} the rest", text, remedy)))
    for among, issue in found:
        if among.any():
            job.raise_issue(_part(job, rows.filter(among), limits.window, issue))


def from_batch(job: Job, batch: Batch) -> None:
    """Raise a batch's parts for `failures`. A row that is superseded or corrected is no longer an issue."""
    if (limits := _Limits.of(job, "failures")) and limits.tasks(job, "failures"):
        rows = batch.rows.select("start", "end", "kind", "file", "line")
        _raise_parts(job, rows.filter(~batch.rows["event"]), limits)


def examine_events(job: Job) -> None:
    """Raise the parts for `events` from the parsed pieces, since a stray event may be in no outage."""
    if not (limits := _Limits.of(job, "events")):
        return
    planned = pl.col("state").is_in([STATES.index("planned"), STATES.index("planned_end")])
    kind = pl.when(planned).then(KINDS.index("planned")).otherwise(KINDS.index("full"))
    for first in limits.tasks(job, "events"):
        rows = rows_of_task(job, first, "rows", "entries").select("start", "file", "line", end="start", kind=kind)
        _raise_parts(job, rows, limits)
