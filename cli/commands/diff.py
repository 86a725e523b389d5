"""`fleetrel diff`."""

from typing import Annotated

import typer

from .. import options


def diff(
    old: Annotated[
        str | None, typer.Argument(metavar="FROM", help="The run to start from; by default the one before the latest.")
    ] = None,
    new: Annotated[str | None, typer.Argument(metavar="TO", help="The run to end at; by default the latest.")] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="The most changes of each kind.")] = 3,
    out: options.Out = "results",
    run: options.RunId = None,
) -> None:
    """Show what changed between two runs, biggest first."""
    from ...dashboard.comparing import compare, run_before
    from ...datasets.results import open_results
    from ..outline import print_sections

    after = open_results(out, new or run)
    print_sections(compare(open_results(out, old) if old else run_before(after), after, limit))
