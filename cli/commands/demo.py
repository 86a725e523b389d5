"""`fleetrel demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ...schemas.errors import SettingsError

_OUT = "results"


def demo(
    out: Annotated[str, typer.Option(metavar="DIR", help="Where the inputs and the results go.")] = _OUT,
    force: Annotated[
        bool, typer.Option("--force", help="Replace edited demo inputs, and publish beside other results.")
    ] = False,
) -> None:
    """Run a synthetic telecom fleet with every kind of input."""
    from ...datasets.synthetic.demo import write_demo
    from ..running import run_and_report

    if "://" in out:
        raise SettingsError("the demo writes its inputs beside its results.\nGive --out a local folder.")
    inputs = Path(out, "demo-inputs")
    if Path(out, "latest.json").exists() and not inputs.exists() and not force:
        raise SettingsError(
            f"{out} holds other results, and the demo's could replace them as the latest.\n"
            "Name another folder with --out, or add --force."
        )
    settings = write_demo(inputs, force=force)
    typer.echo(f"Wrote two years of a synthetic telecom fleet, with some faults planted in it, to {inputs}.", err=True)
    run_and_report(settings, out=out)
    elsewhere = "" if out == _OUT else f" --out {shlex.quote(out)}"
    typer.echo(
        f"Next: open the report, or run fleetrel show findings{elsewhere}\n"
        "For a log of your own: fleetrel run --failures tickets.csv --out my-results",
        err=True,
    )
