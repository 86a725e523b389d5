"""Publishing a run: its files, then its manifest."""

import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from xxhash import xxh3_64_intdigest

from ..datasets.integrity import REPORT, Seal, damaged, seal
from ..datasets.store import Store
from ..schemas.errors import DamagedFileError
from ..schemas.paths import manifest_path, report_path, run_folder
from ..schemas.results import RESULTS, key_of
from ..schemas.stage import Run
from ..schemas.tasks import PRESENTING, Marker, Output
from .dispatch import Dispatcher

Manifest = dict[str, Any]


def result_parts(run: Run, table: str) -> list[tuple[Marker, Output]]:
    markers = (marker for _, stage in sorted(run.finished.items()) for marker in stage)
    return [(marker, part) for marker in markers for part in marker["results"].get(table, [])]


def place_tables(store: Store, run: Run, tables: list[str]) -> tuple[dict[str, Any], dict[str, Seal]]:
    """Put the winning attempts' parts where readers will look. Racing schedulers copy the same files.

    Returns:
        The manifest's `tables` and `files`.
    """
    folder = run_folder(run.plan.run_id)
    parts = {
        table: {f"{table}/part-{i:05}.parquet": part for i, part in enumerate(result_parts(run, table))}
        for table in tables
    }
    files = {name: part for own in parts.values() for name, part in own.items()}

    def copy(name: str) -> None:
        store.copy(files[name][1]["path"], f"{folder}/{name}")

    with ThreadPoolExecutor(1 if store.folder else 8) as threads:
        list(threads.map(copy, files))
    seals = {name: seal(output["ends"][-1], output["checksums"][0]) for name, (_, output) in files.items()}
    # S3 guards its files' content itself, and reading them back would pull every table through the scheduler.
    for name in damaged(store, {"run_id": run.plan.run_id, "files": seals}, files, read=store.folder is not None):
        marker, output = files[name]
        raise DamagedFileError.of(store.locate(output["path"]), marker["path"])
    listed = {
        table: {
            "rows": sum(output["rows"] for _, output in own.values()),
            "files": list(own),
            "key": key_of(table, run.plan.grouping, run.plan.attributes),
            "private": RESULTS[table].private,
        }
        for table, own in parts.items()
    }
    return listed, seals


def present(dispatcher: Dispatcher, manifest: Manifest) -> str | None:
    """Have a task read the placed tables. Its lines and warnings join the manifest, and its report is returned."""
    dispatcher.start(PRESENTING, "Publishing", [{"manifest": dispatcher.share(manifest)}])
    dispatcher.drain()
    (marker,) = dispatcher.run.finished[PRESENTING]
    manifest["summary"] |= {key: lines for key, lines in marker["summary"].items() if key != "report"}
    manifest["warnings"] += marker["warnings"]
    return marker["summary"].get("report")


def _place_report(store: Store, path: str, report: bytes, *, replace: bool) -> Seal:
    """A rival's report stands, since its manifest may come first. One left half written by a power cut does not."""
    if replace or not (stored := store.create(path, report)).endswith(report[-16:]):
        store.put(path, stored := report)
    store.flush(path)
    return seal(len(stored), xxh3_64_intdigest(stored))


def publish(store: Store, manifest: Manifest, report: str | None, *, replace: bool = False) -> Manifest:
    """Write the report and create the manifest. If another scheduler was first, its manifest is the run's.

    Args:
        replace: Write over both, to repair a published run.
    """
    run_id = manifest["run_id"]
    if report:
        manifest["files"][REPORT] = _place_report(store, report_path(run_id), report.encode(), replace=replace)
    content = json.dumps(manifest, indent=1, ensure_ascii=False).encode()
    if replace:
        store.put(manifest_path(run_id), content)
    return json.loads(store.create(manifest_path(run_id), content))
