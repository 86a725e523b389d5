"""Telling whether a published run's files are still what was written."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypedDict

from xxhash import xxh3_64

from ..schemas.paths import run_folder
from .store import Store

REPORT = "report.html"
_BLOCK_BYTES = 1 << 23


class Seal(TypedDict):
    """A file's size and checksum, as the manifest's `files` gives them."""

    bytes: int
    checksum: str


def seal(size: int, digest: int) -> Seal:
    """The seal of a file, from its size and its XXH3 digest of 64 bits."""
    return {"bytes": size, "checksum": f"xxh3_64:{digest:016x}"}


def _read_seal(store: Store, path: str, size: int) -> Seal:
    digest = xxh3_64()
    for start in range(0, size, _BLOCK_BYTES):
        digest.update(store.get(path, start, min(start + _BLOCK_BYTES, size)))
    return seal(size, digest.intdigest())


def files_of(manifest: dict[str, Any]) -> list[str]:
    """The names of a run's files within its folder, but for the manifest itself."""
    tables = [name for table in manifest["tables"].values() for name in table["files"]]
    return [*tables, REPORT] if REPORT in manifest.get("files", {}) else tables


def damaged(store: Store, manifest: dict[str, Any], names: Iterable[str], *, read: bool) -> list[str]:
    """Those of a run's files that are missing, have another size, or, if they are `read`, another checksum.

    A manifest of version 0.1 has no seals. Then only an empty file, or a Parquet file cut short on a disk, shows.
    """
    folder, seals, names = run_folder(manifest["run_id"]), manifest.get("files", {}), list(names)
    sizes = store.sizes(folder, names)

    def is_whole(name: str) -> bool:
        path, size = f"{folder}/{name}", sizes.get(name, 0)
        try:
            if name not in seals:
                return size > 4 and (store.folder is None or store.get(path, size - 4, size) == b"PAR1")
            return size == seals[name]["bytes"] and (not read or _read_seal(store, path, size) == seals[name])
        except FileNotFoundError:
            return False

    with ThreadPoolExecutor(8) as threads:
        verdicts = list((threads.map if read or not store.folder else map)(is_whole, names))
    return [name for name, whole in zip(names, verdicts, strict=True) if not whole]
