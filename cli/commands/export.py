"""`fleetrel export`."""

from pathlib import Path
from typing import Annotated

import typer

from ...schemas.display import plain
from .. import options


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="The workbook to write or replace.")],
    tables: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these tables. orders gives each supplier a sheet.")
    ] = None,
    out: options.Out = "results",
    run: options.RunId = None,
) -> None:
    """Write the results as a workbook. It has a summary, and a sheet for each table."""
    from ...dashboard.workbook import export_workbook
    from ...datasets.results import open_results
    from ..terminal import TerminalProgress, print_warning

    results = open_results(out, run)
    wanted = None if tables is None else options.names(tables)
    with TerminalProgress() as progress:
        warnings = export_workbook(results, file, wanted, progress)
    empty = [f"{table} has no rows in this run." for table in wanted or [] if not results.rows(table)]
    for text in [*warnings, *empty]:
        print_warning(text)
    typer.echo(plain(f"Wrote run {results.run_id} to {file}."))
