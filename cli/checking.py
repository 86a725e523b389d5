"""What `fleetrel check` prints."""

import json
from typing import Any

from ..schemas.display import counted, plain
from ..schemas.issue_wording import doubtful_downtime
from ..worker.ingest.accounting import place_of
from .issues import print_every_warning
from .summary import row_counts
from .terminal import out

_MOST_FILES = 6
_MOST_HEADERS = 20
_WIDEST_TEXT = 160


def _say(text: str, style: str = "") -> None:
    out.print(plain(text), style=style, soft_wrap=True)


def _file_line(file: dict[str, Any]) -> str:
    span = f", {file['first_time'][:10]} to {file['last_time'][:10]}" if file["first_time"] else ""
    return f"  {file['file']}: {counted(file['rows'], 'row')}{span} ({file['format']})"


def _print_files(files: list[dict[str, Any]]) -> None:
    """Print the files of one table that share a column mapping, and then that mapping."""
    for file in files[:_MOST_FILES]:
        _say(_file_line(file))
    if others := files[_MOST_FILES:]:
        _say(f"  and {len(others):,} more, with {sum(file['rows'] for file in others):,} rows")
    mapping = files[0]["mapping"]
    width = max(map(len, mapping))
    for field, headers in mapping.items():
        _say(f"    {field:<{width}} = " + (" + ".join(f'"{header}"' for header in headers) or "a constant"))
    used = {header for headers in mapping.values() for header in headers}
    if unused := [header for header in files[0]["headers"] if header not in used]:
        what = "attributes" if files[0]["table"] == "inventory" else "other columns"
        _say(f"    {what}: {', '.join(unused[:_MOST_HEADERS])}{', …' * (len(unused) > _MOST_HEADERS)}", "dim")


def print_check(manifest: dict[str, Any]) -> None:
    """Print each table's files and mapping, the fate of the log's rows, examples of rejects, and the warnings."""
    tables: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for file in manifest["inputs"]:
        tables.setdefault(file["table"], {}).setdefault(json.dumps(file["mapping"]), []).append(file)
    for table, ways in tables.items():
        _say(f"[{table}]", "bold")
        for files in ways.values():
            _print_files(files)
    if manifest["rows"]["read"]:
        _say(f"\nRows: {row_counts(manifest)}")
    for row in manifest["rejected"]["examples"]:
        text = " ".join(row["text"].split())[:_WIDEST_TEXT]
        _say(f"  {row['reason']}: {place_of(row)}: {text}")
    print_every_warning(manifest)
    if doubt := doubtful_downtime(manifest):
        _say(f"\n{doubt}")
    _say("\nThe inputs can be run. Nothing was published.")
