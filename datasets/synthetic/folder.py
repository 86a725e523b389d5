"""Writing generated files into a folder that may hold someone's own."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from ...schemas.errors import SettingsError, StoreError

Writer = Callable[[Path], object]

# Lists the size and time of each file as it was written, which is how an edited or foreign file is told from ours.
RECORD = ".generated.json"


def text_writer(text: str) -> Writer:
    """Writes `text` as UTF-8."""
    return lambda path: path.write_text(text, encoding="utf-8")


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _read_record(folder: Path) -> dict[str, list[int]]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read_bytes()))
    return {}


def _write_whole(path: Path, write: Writer) -> None:
    draft = path.with_name(f".{path.name}.draft")
    try:
        write(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_files(folder: Path, files: Mapping[str, Writer], *, force: bool = False) -> None:
    """Write each named file whole. Without `force`, only files that were generated and never edited are replaced."""
    record = _read_record(folder)
    try:
        theirs = [name for name in files if (folder / name).exists() and record.get(name) != _stamp(folder / name)]
        if theirs and not force:
            raise SettingsError(
                f"{folder} holds files that were edited, or not generated: {', '.join(theirs)}.\n"
                "Name another folder, or add --force to replace them."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for name, write in files.items():
            _write_whole(folder / name, write)
            record[name] = _stamp(folder / name)
            (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")
    except OSError as error:
        raise StoreError(f"cannot write to {folder}: {error.strerror or error}.\nName another folder.") from None
