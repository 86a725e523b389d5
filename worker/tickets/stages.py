"""The stages of `breakdowns`, of the corrections in force, and of the doubts about tickets."""

from typing import TYPE_CHECKING

from ...schemas.errors import SettingsError, suggestion
from ...schemas.inputs import INPUTS
from ...schemas.stage import Args, BatchStep, DeferredModule, Run, Stage
from ..history.stages import COMPUTE
from ..ingest.pieces import parsed_pieces
from ..ingest.reading_stages import SPLIT, SURVEY
from .early_stages import FOLLOW_MOVES, READ_CORRECTIONS

if TYPE_CHECKING:
    from .tasks import breakdowns, corrections, doubts, moves
else:
    breakdowns = DeferredModule(".tasks.breakdowns", __package__)
    corrections = DeferredModule(".tasks.corrections", __package__)
    doubts = DeferredModule(".tasks.doubts", __package__)
    moves = DeferredModule(".tasks.moves", __package__)

_SEARCH_ROWS = 4_000_000


def _once_if_left(run: Run, name: str) -> list[Args]:
    return [{}] if any(name in marker["outputs"] for marker in run.markers(COMPUTE)) else []


def _breakdowns(run: Run) -> list[Args]:
    """One task, if there is anything to break down. A name in `breakdown_by` must be in at least one file."""
    source = run.plan.settings.failures
    layouts = [marker["summary"] for marker in run.markers(SURVEY) if marker["args"]["table"] == "failures"]
    fields = [
        name for name in run.plan.fields.get("failures", []) if INPUTS["failures"][name].type in ("text", "choice")
    ]
    for name in (source and source.breakdown_by) or []:
        filled = [layout for layout in layouts if layout["pieces"]]
        if filled and name not in fields and not any(name in layout["details"]["breakdowns"] for layout in filled):
            raise SettingsError(
                f'breakdown_by names "{name}", which is no column of the failures log.\n'
                f"{suggestion(name, filled[-1]['headers'], 'columns')}"
            )
    return _once_if_left(run, "breakdown_sums")


def _tasks_with_later_versions(run: Run) -> list[Args]:
    """The tasks of the split, each by its first piece, whose rows could close a ticket which is open elsewhere.

    Without `updated_at`, that takes an earlier file whose range of ticket numbers overlaps that of one of its pieces.
    """
    if not _once_if_left(run, "open_versions"):
        return []
    pieces = [piece for piece in parsed_pieces(run.markers(SPLIT)) if piece.facts.get("tickets")]
    ranges = [(piece.args["file"], *piece.facts["tickets"]) for piece in pieces]
    dated = "updated_at" in run.plan.fields["failures"]
    rows = {
        piece.number - piece.member: sum(facts["read"] for facts in piece.task["summary"]["pieces"])
        for piece, (file, first, last) in zip(pieces, ranges, strict=True)
        if dated or any(other < file and low <= last and first <= high for other, low, high in ranges)
    }
    groups: list[list[int]] = []
    held = _SEARCH_ROWS
    for first, count in rows.items():
        if held >= _SEARCH_ROWS:
            groups.append([])
            held = 0
        groups[-1].append(first)
        held += count
    return [{"tasks": group} for group in groups]


BREAKDOWNS = Stage(
    "tickets.breakdowns",
    "Breakdowns",
    breakdowns.reduce,
    _breakdowns,
    after=(COMPUTE,),
    writes=("breakdowns",),
    batch_step=BatchStep(breakdowns.from_batch, ("breakdown_sums", "breakdown_durations")),
)
CORRECTIONS = Stage(
    "tickets.corrections",
    "Corrections",
    corrections.collect,
    lambda run: [{}] if "corrections" in run.plan.fields else [],
    after=(COMPUTE,),
    writes=("corrected_rows",),
    batch_step=BatchStep(corrections.from_batch, ("corrected",)),
)
FIND_MOVES = Stage(
    "tickets.search",
    "Following tickets",
    moves.search,
    _tasks_with_later_versions,
    after=(COMPUTE,),
    leaves=("closed_elsewhere",),
    batch_step=BatchStep(moves.from_batch, ("open_versions",)),
)
DOUBTS = Stage(
    "tickets.doubts",
    "Data issues",
    doubts.gather,
    lambda run: [{}] if run.markers(FIND_MOVES) else _once_if_left(run, "states"),
    after=(COMPUTE, FIND_MOVES),
    batch_step=BatchStep(doubts.from_batch, ("states",)),
)

STAGES = [READ_CORRECTIONS, FOLLOW_MOVES, BREAKDOWNS, CORRECTIONS, FIND_MOVES, DOUBTS]
