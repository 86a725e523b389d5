"""Running a fleet from the command line, with either a progress bar and a summary or log lines."""

from pathlib import Path
from typing import Any

from ..api.running import run
from .issues import print_warnings
from .signals import watched
from .summary import print_mappings, print_summary
from .terminal import TerminalProgress


def run_and_log(config: Path | None, log_format: str, out: str, **arguments: Any) -> None:
    """Run with a log line for each event, and nothing else."""
    from .logs import LogProgress, log_outcome, logging_as

    with logging_as(log_format, "run_failed"):
        with watched(config, out, LogProgress()) as progress:
            results = run(config, out=out, progress=progress, **arguments)
        log_outcome(results.manifest, results.folder)


def run_and_report(config: Path | None, out: str | Path, **arguments: Any) -> None:
    """Run with a progress bar, then print the chosen columns, the warnings and the summary."""
    with TerminalProgress() as terminal, watched(config, str(out), terminal) as progress:
        results = run(config, out=out, progress=progress, **arguments)
    print_mappings(results.manifest)
    print_warnings(results.manifest)
    print_summary(results)
