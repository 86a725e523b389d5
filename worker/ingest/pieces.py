"""The pieces that a run has parsed, numbered through all the tasks of the split. Nothing here loads Polars.

A task reads one piece, or a *series* of small ones. Its summary lists the facts of each under `pieces`.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

from ...schemas.stage import Args
from ...schemas.tasks import Marker


class ParsedPiece(NamedTuple):
    """One piece of an input file, once it is parsed.

    Attributes:
        number: Its place among all the run's pieces. That is what a row's `piece` column holds.
        member: Its place in its task's series.
        args: Its `table`, its `input`, the number of that `file`, and which `piece` of the file it is.
        facts: Its counts of rows `read`, `filtered` and `kept`. Of a log also its `first` and `last_start` and
            `last_end`, and where it has any, its `rejected` rows and the range of its `tickets`.
        task: The marker of the task that parsed it.
    """

    number: int
    member: int
    args: Args
    facts: dict[str, Any]
    task: Marker


def series_of(args: Args) -> list[Args]:
    """The arguments of each piece that a task of the split reads."""
    return args.get("series") or [args]


def parsed_pieces(markers: list[Marker], tables: Collection[str] | None = None) -> list[ParsedPiece]:
    """The pieces behind the markers of the split, in order: all of them, or those of some tables."""
    pieces: list[ParsedPiece] = []
    for task in markers:
        for member, (args, facts) in enumerate(zip(series_of(task["args"]), task["summary"]["pieces"], strict=True)):
            pieces.append(ParsedPiece(len(pieces), member, args, facts, task))
    return [piece for piece in pieces if tables is None or piece.args["table"] in tables]


def leading(pieces: list[ParsedPiece]) -> list[ParsedPiece]:
    """The first piece of each task, under whose number that task's files are read."""
    return [piece for piece in pieces if piece.member == 0]


def span(pieces: list[ParsedPiece]) -> tuple[int, int, int] | None:
    """The first start, the last start and the last time of any kind in some pieces of a log, if they have rows."""
    dated = [piece.facts for piece in pieces if piece.facts.get("first") is not None]
    if not dated:
        return None
    last_start = max(facts["last_start"] for facts in dated)
    ends = [facts["last_end"] for facts in dated if facts["last_end"] is not None]
    return min(facts["first"] for facts in dated), last_start, max([last_start, *ends])
