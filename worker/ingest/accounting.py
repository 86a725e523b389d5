"""Accounting for every row of the logs, and stopping a run that rejects too many."""

from collections import Counter
from itertools import zip_longest
from typing import Any

from ...schemas.errors import BugError, DataError
from ...schemas.inputs import LOGS
from ...schemas.stage import Run
from ...schemas.tasks import EXAMPLES
from ..history.stages import COMPUTE
from .pieces import parsed_pieces
from .reading_stages import SPLIT

FATES = ("used", "filtered", "superseded", "outside_window", "rejected")

_ALWAYS_ALLOWED = 10
_REMEDIES = {
    "missing_device": "Check that device_id is read from the right column, or leave such rows out with `keep`.",
    "bad_time": "Check which columns hold the times, or state `time_format` or `date_order`.",
    "bad_value": "Correct those cells, or say what they mean under `values`.",
    "ends_before_start": "Check that failed_at and restored_at are not swapped, and are in the same time zone.",
    "unknown_device": 'Check that both files use the same identifiers, or set unknown_devices = "keep".',
    "outside_service": "Check in_service_from and in_service_to in the inventory.",
}


def rejects(run: Run, log: str) -> list[dict[str, Any]]:
    """A log's rejected rows so far, as a `count` with examples for each `file` (a number), piece and `reason`."""
    pieces = parsed_pieces(run.markers(SPLIT))
    found = [group | {"piece": piece.number} for piece in pieces for group in piece.facts.get("rejected", [])]
    found += [group for summary in run.summaries(COMPUTE) for group in summary.get("rejected", [])]
    placed = ((pieces[group["piece"]].args, group) for group in found)
    return [group | {"file": args["file"]} for args, group in placed if args["table"] == log]


def by_reason(groups: list[dict[str, Any]]) -> Counter[str]:
    reasons: Counter[str] = Counter()
    for group in groups:
        reasons[group["reason"]] += group["count"]
    return reasons


def examples(run: Run, groups: list[dict[str, Any]], reason: str) -> list[dict[str, Any]]:
    """The first rows rejected for a reason."""
    rows = sorted(
        (group["file"], line, text, column or "")
        for group in groups
        if group["reason"] == reason
        for line, text, column in zip_longest(group["lines"], group["texts"], group.get("columns", []))
    )
    return [
        {"file": run.plan.files[file], "line": line, "reason": reason, "text": text}
        | ({"column": column} if column else {})
        for file, line, text, column in rows[:EXAMPLES]
    ]


def place_of(example: dict[str, Any]) -> str:
    """Where one of the `examples` is, as in: log.csv, line 7, column "Start"."""
    column = f', column "{example["column"]}"' if "column" in example else ""
    return f"{example['file']}, line {example['line']}{column}"


def rows_by_file(run: Run, count: str) -> Counter[int]:
    """How many rows of each file, by its number, were "read" or "kept"."""
    rows: Counter[int] = Counter()
    for piece in parsed_pieces(run.markers(SPLIT)):
        rows[piece.args["file"]] += piece.facts[count]
    return rows


def counts(run: Run, log: str) -> Counter[str]:
    """The rows of a log that were read, and those of each fate so far."""
    total: Counter[str] = Counter(dict.fromkeys(("read", *FATES), 0))
    for piece in parsed_pieces(run.markers(SPLIT), [log]):
        total.update(read=piece.facts["read"], filtered=piece.facts["filtered"])
    for summary in run.summaries(COMPUTE):
        total.update(summary["rows"][log])
    total["rejected"] = by_reason(rejects(run, log)).total()
    return total


def balanced_counts(run: Run) -> dict[str, int]:
    """The counts of both logs together, once every batch is done."""
    total = {fate: sum(counts(run, log)[fate] for log in LOGS) for fate in ("read", *FATES)}
    if total["read"] != sum(total[fate] for fate in FATES):
        raise BugError(f"the rows do not add up: {total}.\nThis is a fault in fleetrel. Please report it.")
    return total


def check_rejected(run: Run) -> None:
    """Stop if all of a log's rows are rejected, or more than `max_rejected` and more than a few."""
    limit = run.plan.settings.max_rejected
    for log in LOGS:
        rows = counts(run, log)
        rejected, read = rows["rejected"], rows["read"]
        everything = rejected == read - rows["filtered"]
        if rejected and (everything or rejected > max(limit * read, _ALWAYS_ALLOWED)):
            groups = rejects(run, log)
            reason, count = min(by_reason(groups).items(), key=lambda item: (-item[1], item[0]))
            shown = "".join(f"  {place_of(row)}: {row['text']}\n" for row in examples(run, groups, reason))
            allow = "" if everything else f" To go on without them, raise max_rejected (now {limit:g})."
            raise DataError(
                f"{rejected:,} of the {read:,} rows of the {log} log were rejected, so nothing is published. "
                f"The commonest reason is {reason} ({count:,}):\n{shown}{_REMEDIES[reason]}{allow}"
            )
