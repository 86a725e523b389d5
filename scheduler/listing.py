"""The runs in a store, with their states."""

from datetime import UTC, datetime
from typing import Any

from ..datasets.store import Store
from .journal import Start, read_starts
from .latest import latest_manifest
from .publishing import Manifest
from .retention import published_runs

COLUMNS = ("run_id", "state", "time", "seconds", "from", "to", "rows_used", "rows_rejected", "warnings", "note")


def _of_manifest(manifest: Manifest, latest: Manifest | None) -> dict[str, Any]:
    return {
        "run_id": manifest["run_id"],
        "state": "latest" if latest and latest["run_id"] == manifest["run_id"] else "published",
        "time": manifest["created_at"],
        "seconds": manifest["timings"]["total_s"],
        **(manifest["window"] or {}),
        "rows_used": manifest["rows"]["used"],
        "rows_rejected": manifest["rows"]["rejected"],
        "warnings": len(manifest["warnings"]),
        "note": " ".join(manifest["silences"])
        or (None if manifest["full"] else f"Only {', '.join(manifest['tables'])}."),
    }


def _of_start(start: Start) -> dict[str, Any]:
    process = f"Process {start.pid} on {start.host}"
    notes = {"running": f"{process}.", "interrupted": f"{process} went silent. Running again resumes it."}
    return {
        "run_id": start.run_id,
        "state": start.state,
        "time": datetime.fromtimestamp(start.seen, UTC).isoformat(timespec="milliseconds"),
        "seconds": round(start.seen - start.began, 3),
        "note": start.error or notes.get(start.state),
    }


def list_runs(store: Store) -> list[dict[str, Any]]:
    """Every published run, and the recent starts that published nothing, newest first, each with all `COLUMNS`."""
    latest = latest_manifest(store)
    rows = [_of_manifest(manifest, latest) for manifest in published_runs(store)]
    published = {row["run_id"] for row in rows}
    # Once another start has finished its run, one that was cut off is of no more interest.
    rows += [
        _of_start(start)
        for start in read_starts(store)
        if start.state == "failed" or (start.state != "published" and start.run_id not in published)
    ]
    return [dict.fromkeys(COLUMNS) | row for row in sorted(rows, key=lambda row: row["time"], reverse=True)]
