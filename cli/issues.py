"""A run's data issues and other warnings in the terminal."""

from typing import Any

from ..dashboard.pressing_issues import pressing_issues
from ..schemas.display import counted
from ..schemas.issue_wording import Row, in_full, issues_of, other_warnings
from .terminal import print_settings, print_warning

_MOST_WARNINGS = 10
# Every run of a log alone has this issue, so it gets one line.
_NO_INVENTORY = "With no inventory, devices that never failed are missing: rates are too high and availability too low."


def _print_issue(row: Row) -> None:
    print_warning(in_full(row | {"remedy": None}))
    if row["remedy"]:
        print_settings(row["remedy"])


def print_warnings(manifest: dict[str, Any]) -> None:
    """Print the pressing issues, the codes of the others, and the first other warnings."""
    shown, others = pressing_issues(manifest), other_warnings(manifest)
    for row in shown:
        if row["code"] == "no_inventory" and "never failed" in row["text"]:  # Of polls, it says something else.
            print_warning(_NO_INVENTORY)
        else:
            _print_issue(row)
    if rest := [row["code"] for row in issues_of(manifest) if row not in shown]:
        where = "`fleetrel show data_issues`" if "data_issues" in manifest["tables"] else "manifest.json"
        count = counted(len(rest), "more data issue" if shown else "data issue")
        print_warning(f"{count} ({', '.join(dict.fromkeys(rest))}): see {where}.")
    for text in others[:_MOST_WARNINGS]:
        print_warning(text)
    if len(others) > _MOST_WARNINGS:
        print_warning(f"{len(others) - _MOST_WARNINGS} more warnings are in the run's manifest.json.")


def print_every_warning(manifest: dict[str, Any]) -> None:
    """Print every issue with its settings to paste, and then every other warning."""
    for row in issues_of(manifest):
        _print_issue(row)
    for text in other_warnings(manifest):
        print_warning(text)
