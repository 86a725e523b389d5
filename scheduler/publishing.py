"""Publishing a run: its files, then its manifest, and last of all `latest`."""

import contextlib
import json
import os
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Any

from ..datasets.store import Store
from ..schemas.errors import DamagedFileError
from ..schemas.paths import LATEST, LATEST_LINK, manifest_path, report_path, run_folder
from ..schemas.tasks import Marker, Output
from .stage import Run

Manifest = dict[str, Any]
# Makes a run's report from its manifest, once its tables are in place.
Reporter = Callable[[Store, Manifest], str]


def result_parts(run: Run, table: str) -> list[tuple[Marker, Output]]:
    markers = (marker for _, stage in sorted(run.markers.items()) for marker in stage)
    return [(marker, marker["results"][table]) for marker in markers if table in marker["results"]]


def place_tables(store: Store, run: Run, tables: list[str]) -> dict[str, Any]:
    """Put the winning attempts' parts where readers will look, and list them. Racing schedulers copy the same files."""
    folder = run_folder(run.plan.run_id)
    parts = {
        table: {f"{table}/part-{i:05}.parquet": part for i, part in enumerate(result_parts(run, table))}
        for table in tables
    }
    files = {name: part for own in parts.values() for name, part in own.items()}

    def copy(name: str) -> None:
        with contextlib.suppress(FileNotFoundError):  # The check below says which.
            store.copy(files[name][1]["path"], f"{folder}/{name}")

    with ThreadPoolExecutor(1 if store.folder else 8) as threads:
        list(threads.map(copy, files))
    sizes = {entry.path: entry.size for entry in store.entries(folder)}
    for name, (marker, output) in files.items():
        if sizes.get(f"{folder}/{name}") != output["ends"][-1]:
            raise DamagedFileError.of(store.locate(output["path"]), marker["path"])
    return {
        table: {"rows": sum(output["rows"] for _, output in own.values()), "files": list(own)}
        for table, own in parts.items()
    }


def publish(store: Store, manifest: Manifest, reporter: Reporter | None) -> Manifest:
    """Write the report and create the manifest. If another scheduler was first, its manifest is the run's."""
    run_id = manifest["run_id"]
    if reporter:
        store.create(report_path(run_id), reporter(store, manifest).encode())
    return json.loads(store.create(manifest_path(run_id), json.dumps(manifest, indent=1, ensure_ascii=False).encode()))


def _reason_to_stay(current: Manifest, new: Manifest) -> str | None:
    if current["window"] and new["window"]:
        ends = [datetime.fromisoformat(manifest["window"]["to"]) for manifest in (current, new)]
        if ends[0] > ends[1]:
            return "covers a later window"
    return "is a full run" if current["full"] and not new["full"] else None


def _link(store: Store, run_id: str) -> None:
    """Point the link at a run in one step. Where the file system has no links, `latest.json` alone serves."""
    if store.folder:
        draft = store.folder / f".{LATEST_LINK}-{uuid.uuid4().hex}"
        with contextlib.suppress(OSError):
            draft.symlink_to(run_folder(run_id).replace("/", os.sep), target_is_directory=True)
            draft.replace(store.folder / LATEST_LINK)
        draft.unlink(missing_ok=True)


def make_latest(store: Store, manifest: Manifest, *, promote: bool) -> str | None:
    """Make a published run the latest, or return why the present one stays."""
    latest = store.get_json(LATEST)
    current = latest and store.get_json(manifest_path(latest["run_id"]))
    if current and not promote and (reason := _reason_to_stay(current, manifest)):
        return f"The latest run stays {current['run_id']}, which {reason}. --promote replaces it."
    _link(store, manifest["run_id"])
    store.put(LATEST, json.dumps({"run_id": manifest["run_id"]}).encode())
    return None
