"""`fleetrel serve`."""

from typing import Annotated

import typer

from .. import options


def serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Any but a loopback address needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8050,
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            metavar="SECRET",
            envvar="FLEETREL_TOKEN",
            help="Asked of every visitor. Prefer FLEETREL_TOKEN, since other users can see a flag.",
        ),
    ] = None,
    out: options.Out = "results",
    run: options.RunId = None,
) -> None:
    """Serve the live dashboard, and the result tables as JSON and CSV. It follows the latest run."""
    from ...dashboard.live.server import listen

    addresses, serve_forever = listen(out, run, host, port, token)
    typer.echo(f"The dashboard is at {' and '.join(addresses)}")
    asked = "A browser asks for the token as the password, under any user name. " if token else ""
    typer.echo(f"{asked}Ctrl-C stops it.", err=True)
    serve_forever()
