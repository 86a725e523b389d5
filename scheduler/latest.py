"""Deciding which published run is the latest, and saying so in one step."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from ..datasets.store import Store
from ..schemas.errors import DamagedFileError, StoreError
from ..schemas.paths import LATEST, LATEST_LINK, LATEST_LOCK, manifest_path, run_folder
from .publishing import Manifest
from .runner import Progress

_SWAPS = 20


def latest_manifest(store: Store) -> Manifest | None:
    """The manifest of the latest run, unless there is none that can be read."""
    with contextlib.suppress(DamagedFileError):
        if isinstance(latest := store.get_json(LATEST), dict) and "run_id" in latest:
            return store.get_json(manifest_path(latest["run_id"]))
    return None


def _reason_to_stay(current: Manifest, new: Manifest) -> str | None:
    if current["window"] and new["window"]:
        ends = [datetime.fromisoformat(manifest["window"]["to"]) for manifest in (current, new)]
        if ends[0] > ends[1]:
            return "covers a later window"
    return "is a full run" if current["full"] and not new["full"] else None


@contextlib.contextmanager
def _turn(store: Store) -> Iterator[None]:
    """Let one publisher at a time into a folder. The system releases the lock of one that dies."""
    if store.folder is None or sys.platform == "win32":
        yield
        return
    import fcntl

    lock = store.folder / LATEST_LOCK
    lock.parent.mkdir(exist_ok=True)
    with lock.open("a") as file:
        with contextlib.suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _link(folder: Path, run_id: str, progress: Progress) -> None:
    """Point the link at a run in one step. Where the file system has no links, `latest.json` alone serves."""
    link, draft = folder / LATEST_LINK, folder / f".{LATEST_LINK}.draft"
    if link.exists() and not link.is_symlink():
        if (link / "manifest.json").exists():
            raise StoreError(
                f"{link} is a copy of an old run, where a link should be, so its readers would get old figures.\n"
                "Move it away, and run again."
            )
        progress.note(f"{link} is not a link, so it is left alone. {LATEST} names the latest run.")
        return
    try:
        draft.unlink(missing_ok=True)
        draft.symlink_to(run_folder(run_id).replace("/", os.sep), target_is_directory=True)
        draft.replace(link)
    except OSError:
        if link.is_symlink():
            raise


def _point(folder: Path, run_id: str, content: bytes, progress: Progress) -> None:
    """All that needs space comes first, so that a full disk moves neither the link nor the file."""
    draft = folder / f".{LATEST}.draft"
    try:
        draft.write_bytes(content)
        _link(folder, run_id, progress)
        draft.replace(folder / LATEST)
    finally:
        draft.unlink(missing_ok=True)


def make_latest(store: Store, manifest: Manifest, progress: Progress, *, promote: bool) -> tuple[bool, str | None]:
    """Make a published run the latest unless a better one is. Returns whether it did, and the id of the one before.

    Racing publishers take turns in a folder, and compare and swap on S3, so an earlier window never wins.
    """
    content = json.dumps({"run_id": manifest["run_id"]}).encode()
    with store.guard("write to"), _turn(store):
        for _ in range(_SWAPS):
            version = None if store.folder else store.version(LATEST)
            current = latest_manifest(store)
            before = current["run_id"] if current else None
            if current and not promote and (reason := _reason_to_stay(current, manifest)):
                progress.note(f"The latest run stays {before}, which {reason}. --promote replaces it.")
                return False, before
            if store.folder:
                _point(store.folder, manifest["run_id"], content, progress)
            if store.folder or store.replace(LATEST, content, version):
                return True, before
    raise StoreError(f"{store.locate(LATEST)} could not be replaced.\nCheck that the server supports If-Match on PUT.")
