"""A run as the terminal shows it."""

from pathlib import Path
from typing import Any

from ..api.running import run
from .summary import print_mappings, print_summary
from .terminal import TerminalProgress, print_warning

_MOST_WARNINGS = 10


def run_and_report(config: Path | None, **arguments: Any) -> None:
    """Run with a progress bar, then print the chosen columns, the warnings and the summary."""
    with TerminalProgress() as progress:
        results = run(config, progress=progress, **arguments)
    print_mappings(results.manifest)
    warnings = results.manifest["warnings"]
    for text in warnings[:_MOST_WARNINGS]:
        print_warning(text)
    if len(warnings) > _MOST_WARNINGS:
        print_warning(f"{len(warnings) - _MOST_WARNINGS} more warnings are in the run's manifest.json.")
    print_summary(results)
