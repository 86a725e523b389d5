"""The stages of the `rejected` table, beside those that read the inputs."""

from collections import Counter
from typing import TYPE_CHECKING

from ...schemas.inputs import LOGS
from ...schemas.stage import Args, DeferredModule, Run, Stage
from ..history.stages import COMPUTE
from .accounting import check_rejected, rejects
from .pieces import parsed_pieces
from .reading_stages import (
    CONDENSE,
    COVERAGE,
    FILTERED_TIMES,
    FIRST_SURVEY,
    OVERLAPS,
    REGISTER,
    SNAPSHOTS,
    SPLIT,
    SURVEY,
)

if TYPE_CHECKING:
    from .tasks import rejected
else:
    rejected = DeferredModule(".tasks.rejected", __package__)


_PART_ROWS = 500_000


def _late_pieces(run: Run) -> list[Args]:
    """The pieces with rows that only their batch could reject."""
    check_rejected(run)
    late = {group["piece"] for summary in run.summaries(COMPUTE) for group in summary.get("rejected", [])}
    pieces = parsed_pieces(run.markers(SPLIT)) if "rejected" in run.plan.tables else []
    return [piece.args | {"split": piece.number} for piece in pieces if piece.number in late]


def _parts(run: Run) -> list[Args]:
    """Ranges of pieces, each with a bounded number of rejected rows."""
    counts: Counter[int] = Counter()
    for group in (group for log in LOGS for group in rejects(run, log)):
        counts[group["piece"]] += group["count"]
    ranges: list[list[int]] = []
    held = _PART_ROWS
    for piece, count in sorted(counts.items()):
        if held >= _PART_ROWS:
            ranges.append([piece, piece])
            held = 0
        ranges[-1][1], held = piece + 1, held + count
    return [{"pieces": pieces} for pieces in ranges if "rejected" in run.plan.tables]


REJECTED_TEXTS = Stage(
    "rejected.texts", "Rejected rows", rejected.texts, _late_pieces, after=(COMPUTE,), leaves=("rejected",)
)
REJECTED = Stage(
    "rejected.collect", "Rejected rows", rejected.collect, _parts, after=(COMPUTE, REJECTED_TEXTS), writes=("rejected",)
)

STAGES = [FIRST_SURVEY, SURVEY, SNAPSHOTS, CONDENSE, OVERLAPS, REGISTER, SPLIT]
STAGES += [FILTERED_TIMES, COVERAGE, REJECTED_TEXTS, REJECTED]
