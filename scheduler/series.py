"""Joining the tasks of consecutive pieces into series, each of which one task reads."""

from collections.abc import Callable
from typing import Any

from ..schemas.stage import Args
from .planning import digest

# The tasks of a stage, each under a digest of all that decides its output.
Tasks = dict[str, Args]

# A row keeps its piece's place in the series in one byte.
_MOST_PIECES = 256


def in_series(tasks: Tasks, share: Callable[[Args], float], kind: Callable[[Args], Any] = lambda _: None) -> Tasks:
    """The tasks of some pieces, joined so that a series has about one whole share, and at most two.

    A series ends where a file's name says so, rather than after a count. So when a file comes or goes, the other series
    stay as they were, and need not be read again.

    Args:
        share: How much of a task's work a piece is.
        kind: What the pieces of one series must have in common.
    """
    series: list[Tasks] = []
    held, ended, last_kind = 0.0, True, None
    for key, args in tasks.items():
        if ended or kind(args) != last_kind or held + share(args) > 2 or len(series[-1]) == _MOST_PIECES:
            series.append({})
            held = 0
        series[-1][key] = args
        held, last_kind = held + share(args), kind(args)
        ended = int(digest(args["input"]["name"], args["piece"])[:8], 16) < share(args) * 16**8
    joined = {}
    for own in series:
        pieces = list(own.values())
        offsets = [args["file"] - pieces[0]["file"] for args in pieces]
        joined[digest(list(own), offsets)] = pieces[0] | {"series": pieces}
    return joined
