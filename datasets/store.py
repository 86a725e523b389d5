"""The store: a folder or an S3 prefix that holds work files, run state and published results."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from obstore.exceptions import BaseError
from obstore.store import LocalStore, S3Store

from ..schemas.errors import StoreError

Buffer = bytes | bytearray | memoryview


def is_remote(address: str) -> bool:
    return address.startswith("s3://")


@lru_cache(maxsize=32)
def s3_store(address: str) -> S3Store:
    """A client for `s3://bucket/prefix`. Its endpoint, region and keys come from the usual AWS_* variables."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT") or ""
    return S3Store.from_url(
        address,
        client_options={"allow_http": endpoint.startswith("http://"), "timeout": timedelta(minutes=5)},
        retry_config={"max_retries": 4, "retry_timeout": timedelta(seconds=15)},
    )


def first_cause(error: Exception) -> str:
    """An error of obstore's or the system's on one line, without the debugging details that follow it."""
    return " ".join(str(error).split("\n\nDebug source")[0].split())[:400]


@dataclass(frozen=True)
class Entry:
    """One stored file."""

    path: str
    size: int
    modified: float


class Store:
    """Files by relative path. Each appears whole or not at all.

    A missing file raises FileNotFoundError, and any other trouble StoreError.
    """

    def __init__(self, address: str | Path) -> None:
        remote = is_remote(str(address))
        self.folder: Path | None = None if remote else Path(address).expanduser().resolve()
        self.address = str(address).rstrip("/") if remote else str(self.folder)

    @contextlib.contextmanager
    def _backend(self, action: str) -> Iterator[LocalStore | S3Store]:
        try:
            if self.folder is None:
                yield s3_store(self.address)
            elif action == "write to" or self.folder.is_dir():
                yield LocalStore(self.folder, mkdir=True)
            else:
                raise FileNotFoundError(self.address)
        except (BaseError, OSError) as error:
            if isinstance(error, FileNotFoundError) and action != "write to":
                raise
            remedy = (
                "it has free space and may be written" if self.folder else "the bucket exists, and the AWS_* variables"
            )
            raise StoreError(
                f"cannot {action} {self.address}: {first_cause(error)}\nCheck that {remedy}, or choose another --out."
            ) from error

    def put(self, path: str, data: Buffer) -> None:
        with self._backend("write to") as backend:
            backend.put(path, data, use_multipart=self.folder is None and len(data) > 1 << 28)

    def create(self, path: str, data: bytes) -> bytes:
        """Write a file unless it exists, and return what it holds: of racing writers, exactly one wins."""
        try:
            with self._backend("write to") as backend:
                backend.put(path, data, mode="create")
        except StoreError:
            # A loser may get any error, so only the file itself can tell losing from failing.
            with contextlib.suppress(FileNotFoundError):
                return self.get(path)
            raise
        return data

    def get(self, path: str, start: int = 0, end: int | None = None) -> bytes:
        """A file's bytes, or those from `start` up to `end`."""
        if path.startswith("/") or ".." in path.split("/"):
            raise StoreError(f'"{path}" lies outside the store {self.address}.')
        with self._backend("read from") as backend:
            if self.folder:
                # The same bytes as obstore gives, without its extra copy.
                with (self.folder / path).open("rb", buffering=0) as file:
                    file.seek(start)
                    return file.read(-1 if end is None else end - start)
            return bytes(backend.get(path).bytes() if end is None else backend.get_range(path, start=start, end=end))

    def get_json(self, path: str) -> Any:
        """A JSON file's content, or None if there is no such file."""
        try:
            return json.loads(self.get(path))
        except FileNotFoundError:
            return None

    def copy(self, source: str, target: str) -> None:
        """Copy within the store: a hard link in a folder, and the server's own copy on S3."""
        with self._backend("read from") as backend:
            backend.copy(source, target, overwrite=True)

    def entries(self, folder: str) -> list[Entry]:
        """Every file under a folder, at any depth."""
        with contextlib.suppress(FileNotFoundError), self._backend("read from") as backend:
            found = backend.list(folder, chunk_size=1000).collect()
            return [Entry(item["path"], item["size"], item["last_modified"].timestamp()) for item in found]
        return []

    def folders(self, folder: str) -> list[str]:
        """The names of the folders directly under a folder."""
        with contextlib.suppress(FileNotFoundError), self._backend("read from") as backend:
            return sorted(path.rsplit("/", 1)[-1] for path in backend.list_with_delimiter(folder)["common_prefixes"])
        return []

    def delete(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError), self._backend("delete from") as backend:
            backend.delete(path)

    def delete_folder(self, folder: str) -> None:
        """Remove a folder and all in it, as far as others who write there at the same time allow."""
        if self.folder:
            shutil.rmtree(self.folder / folder, ignore_errors=True)
        elif paths := [entry.path for entry in self.entries(folder)]:
            with contextlib.suppress(FileNotFoundError), self._backend("delete from") as backend:
                backend.delete(paths)

    def locate(self, path: str) -> str:
        """A file's full address."""
        return f"{self.address}/{path}"
