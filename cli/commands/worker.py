"""`fleetrel worker`."""

from typing import Annotated

import typer

from .. import options


def worker(
    broker: Annotated[str, typer.Option(metavar="URL", envvar="FLEETREL_BROKER", help="The Redis to take tasks from.")],
    store: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DIR|s3://...", help="Where results may go. By default the working and temporary folders."
        ),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR|s3://...", help="Where inputs may be read. By default the same as --store."),
    ] = None,
    concurrency: Annotated[int | None, typer.Option(min=1, help="Tasks at once. By default one a core.")] = None,
    log_format: options.LogFormat = "text",
) -> None:
    """Run a Celery worker. It touches only the stores and inputs that it is started with."""
    from ...api.presenting import PRESENTER
    from ...worker.service.startup import serve
    from ..logs import logging_as

    with logging_as(log_format, "worker_failed"):
        status = serve(broker, store or [], inputs or [], concurrency, log_format, PRESENTER)
    raise typer.Exit(status)
