"""`fleetrel schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def schedule(
    config: Annotated[Path, typer.Argument(metavar="[fleet.toml]", help="Settings.")] = Path("fleet.toml"),
    cron: Annotated[
        str | None,
        typer.Option(metavar="'M H D M W'", help="On the fleet's clocks. By default 02:00, or as [service] says."),
    ] = None,
    batches: Annotated[int | None, typer.Option(metavar="N", min=1, max=65536, help="As for run.")] = None,
    broker: options.Broker = None,
    out: options.Out = "results",
    log_format: options.LogFormat = "text",
) -> None:
    """Run every night until stopped. It catches up after downtime, and two may share one --out."""
    from ...schemas.settings.loading import settings_path
    from ..logs import logging_as
    from ..scheduling import serve

    with logging_as(log_format, "scheduler_failed"):
        serve(settings_path(config), cron, batches, broker, out, log_format)
