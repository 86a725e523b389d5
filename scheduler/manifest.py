"""The manifest: what a run read, what it was told, and what it wrote."""

from datetime import UTC, datetime
from typing import Any

from ..schemas.display import counted
from ..schemas.inputs import LOGS, has_ends
from ..schemas.plan import from_ms
from ..schemas.results import attribute_column
from ..schemas.stage import Run
from ..schemas.tasks import WORST, doubted
from ..schemas.version import FORMAT_VERSION, VERSION, build
from ..worker.contracts.headlines import contract_headlines
from ..worker.data_issues.stages import published_issues
from ..worker.history.stages import COMPUTE, GROUPS
from ..worker.ingest.accounting import balanced_counts, by_reason, examples, rejects, rows_by_file
from ..worker.ingest.coverage import covers
from ..worker.ingest.pieces import ParsedPiece, parsed_pieces, span
from ..worker.ingest.reading_stages import SPLIT, SURVEY


def _time(ms: int) -> str:
    return from_ms(ms).isoformat()


def _inputs(run: Run) -> list[dict[str, Any]]:
    pieces: dict[int, list[ParsedPiece]] = {}
    for piece in parsed_pieces(run.markers(SPLIT)):
        pieces.setdefault(piece.args["file"], []).append(piece)
    inputs, read = [], rows_by_file(run, "read")
    for number, survey in enumerate(run.markers(SURVEY)):
        layout, file, own = survey["summary"], survey["args"]["input"], pieces.get(number, [])
        covered = span(own)
        inputs.append(
            {"table": survey["args"]["table"], "file": file["name"], "path": file["path"], "bytes": file["size"]}
            | {"checksum": layout["checksum"], "format": layout["description"], "mapping": layout["mapping"]}
            | {"headers": layout["headers"], "rows": read[number]}
            | {"first_time": covered and _time(covered[0]), "last_time": covered and _time(covered[2])}
        )
    return inputs


def _remarks(run: Run, rows: dict[str, int]) -> list[str]:
    """What the user should know about the logs, though it makes no figure wrong."""
    plan, said = run.plan, []
    events = (summary["rows"]["events"] for summary in run.summaries(COMPUTE))
    if unmatched := sum(counts.get("filtered", 0) - counts.get("struck", 0) for counts in events):
        said.append(
            f'{counted(unmatched, "event says", "events say")} "up" for an alarm that was not on, and changed nothing.'
        )
    if plan.settings.has_log and not plan.timed:
        said.append("The log has no end or duration column, so it gives counts and rates, but no MTTR or availability.")
    elif "failures" in plan.fields and not has_ends(plan.fields["failures"]):
        said.append(
            "The failures log has no end or duration column, so its rows count as failures but add no downtime."
        )
    if rows["outside_window"] and not rows["used"]:
        said.append('No row of the log falls in the window. Check "from" and "to".')
    return said


def _summary(run: Run) -> dict[str, Any]:
    groups = run.summaries(GROUPS)
    worst = sorted(
        (row for summary in groups for row in summary.get("worst", [])), key=lambda row: (-row["badness"], row["group"])
    )
    rows = [{name: value for name, value in row.items() if name != "badness"} for row in worst]
    return {
        "fleet": next((summary["fleet"] for summary in groups if "fleet" in summary), None),
        "worst": [row for level in run.plan.levels for row in [r for r in rows if r["level"] == level.name][:WORST]],
        **contract_headlines(run),
    }


def describe(run: Run) -> dict[str, Any]:
    """The manifest of a run whose stages are done, but for its tables and timings."""
    plan, rows = run.plan, balanced_counts(run)
    rejected = [group for log in LOGS for group in rejects(run, log)]
    reasons = dict(sorted(by_reason(rejected).items()))
    heard = [text for _, markers in sorted(run.finished.items()) for marker in markers for text in marker["warnings"]]
    issues = published_issues(run)
    doubts = [issue["text"] for issue in issues]
    window = plan.window if plan.settings.has_log or plan.settings.start else None
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "build": build(),
        "run_id": plan.run_id,
        "created_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "window": window and {"from": _time(window.start), "to": _time(window.end)},
        "rows": rows,
        "rejected": {
            "reasons": reasons,
            "examples": [row for reason in reasons for row in examples(run, rejected, reason)],
        },
        "unknown_devices": doubted(run.summaries(COMPUTE), "unknown")[0] if plan.settings.inventory else 0,
        "stale_tickets": doubted(run.summaries(COMPUTE), "stale")[0],
        "silences": [text for text in plan.silences if text in doubts],
        "last_alive": {log: _time(cover.alive[1]) for log, cover in covers(run).items() if cover.alive},
        "data_issues": issues,
        "warnings": list(dict.fromkeys([*doubts, *_remarks(run, rows), *run.warnings, *heard])),
        "summary": _summary(run),
        "attributes": [attribute_column(name) for name in plan.attributes],
        "levels": {
            level.name: list(map(attribute_column, level.attributes)) for level in plan.levels if level.published
        },
        "batches": plan.batches,
        "inputs": _inputs(run),
        "settings": plan.settings.public(),
    }
