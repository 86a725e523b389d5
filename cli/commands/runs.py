"""`fleetrel runs`."""

from typing import Annotated, Literal

import typer

from .. import options


def runs(
    format: Annotated[Literal["table", "json"], typer.Option(help="json gives every field.")] = "table",
    limit: Annotated[
        int | None, typer.Option(min=0, help="The most rows; as a table 20 by default, and 0 for all.")
    ] = None,
    out: options.Out = "results",
) -> None:
    """List the runs, newest first. A failed one comes with its reason."""
    from ..listing import print_runs

    print_runs(out, format, limit)
