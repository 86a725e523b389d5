"""Deciding which published run is the latest, and saying so in one step."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ..datasets.store import Store
from ..schemas.errors import DamagedFileError, StoreError
from ..schemas.paths import LATEST, LATEST_LINK, LATEST_LOCK, manifest_path, run_folder
from ..schemas.plan import from_ms, to_ms
from .journal import read_starts
from .publishing import Manifest
from .runner import Progress

_SWAPS = 20
# A window may end this long after its run and yet be meant: at the coming midnight, or with the year in progress.
_TONIGHT, _THIS_YEAR = timedelta(days=1), timedelta(days=366)


@dataclass(frozen=True)
class Promotion:
    """What came of offering a run as the latest.

    Attributes:
        before: The id of the run that was the latest until then.
        passed_over: A sentence on why that one stays, or None if the offered run has taken its place.
    """

    before: str | None
    passed_over: str | None = None


def latest_manifest(store: Store) -> Manifest | None:
    """The manifest of the latest run, unless there is none that can be read."""
    with contextlib.suppress(DamagedFileError):
        if isinstance(latest := store.get_json(LATEST), dict) and "run_id" in latest:
            return store.get_json(manifest_path(latest["run_id"]))
    return None


def covers_later_window(run: Manifest, other: Manifest) -> bool:
    """Whether a run's window ends after another's.

    An end in the future, such as a mistyped year, counts for nothing, or no later night could replace that run.
    A year or month in progress is still later than the windows that were over when it began.
    """
    if not (run["window"] and other["window"]):
        return False
    times = (run["created_at"], run["window"]["from"], run["window"]["to"], other["window"]["to"])
    made, start, end, other_end = map(datetime.fromisoformat, times)
    # A window stops at its run's start, so only the settings show that it was asked to reach further.
    stated, zone = run["settings"].get("to"), run["settings"]["timezone"]
    asked = max(end, from_ms(to_ms(datetime.fromisoformat(stated), zone))) if stated else end
    if asked <= made + _TONIGHT:
        return end > other_end
    return other_end <= start <= made and asked <= made + _THIS_YEAR


def _reason_to_stay(store: Store, current: Manifest, new: Manifest, looked: float | None, promote: bool) -> str | None:
    if current["run_id"] == new["run_id"]:
        return None
    if not promote and covers_later_window(current, new):
        return "covers a later window. --promote replaces it"
    if not promote and current["full"] and not new["full"]:
        return "is a full run. --promote replaces it"
    if looked is None or covers_later_window(new, current) or (new["full"] and not current["full"]):
        return None
    if any(start.run_id == current["run_id"] and start.looked > looked for start in read_starts(store)):
        return "began later, and so has the newer inputs and settings"
    return None


@contextlib.contextmanager
def _publishers_lock(store: Store) -> Iterator[None]:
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


def _point(store: Store, folder: Path, run_id: str, content: bytes, progress: Progress) -> None:
    """All that needs space comes first, so that a full disk moves neither the link nor the file."""
    draft = folder / f".{LATEST}.draft"
    try:
        draft.write_bytes(content)
        store.flush(manifest_path(run_id), draft.name)
        _link(folder, run_id, progress)
        draft.replace(folder / LATEST)
        store.flush(LATEST)
    finally:
        draft.unlink(missing_ok=True)


def make_latest(
    store: Store, manifest: Manifest, progress: Progress, *, promote: bool, looked: float | None = None
) -> Promotion:
    """Make a published run the latest unless a better one is.

    Racing publishers take turns in a folder, and compare and swap on S3, so the worse run never wins.

    Args:
        promote: Replace even a later window or a full run.
        looked: When the run looked for its inputs, from `next_look`. It gives way to one that has looked since.
    """
    content = json.dumps({"run_id": manifest["run_id"]}).encode()
    with store.guard("write to"), _publishers_lock(store):
        for _ in range(_SWAPS):
            version = None if store.folder else store.version(LATEST)
            current = latest_manifest(store)
            before = current["run_id"] if current else None
            if current and (reason := _reason_to_stay(store, current, manifest, looked, promote)):
                progress.note(said := f"The latest run stays {before}, which {reason}.")
                return Promotion(before, said)
            if store.folder:
                _point(store, store.folder, manifest["run_id"], content, progress)
            if store.folder or store.replace(LATEST, content, version):
                return Promotion(before)
    raise StoreError(f"{store.locate(LATEST)} could not be replaced.\nCheck that the server supports If-Match on PUT.")
