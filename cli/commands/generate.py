"""`fleetrel generate`."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer


def generate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")] = Path("synthetic-fleet"),
    devices: Annotated[int, typer.Option(min=1, max=10**10, metavar="N", help="How many devices.")] = 1000,
    failures: Annotated[
        int | None, typer.Option(min=0, max=10**11, metavar="N", help="How many tickets.", show_default="10 a device")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same fleet.")] = 0,
    format: Annotated[Literal["csv", "parquet"], typer.Option(help="Of the inventory and the log.")] = "csv",
    force: Annotated[bool, typer.Option("--force", help="Replace files that were edited or not generated.")] = False,
) -> None:
    """Write a synthetic fleet of any size. Its true rates and its fleet.toml come with it."""
    from rich.console import Console

    from ...datasets.synthetic.fleet import Fleet, write_fleet

    fleet = Fleet(devices, 10 * devices if failures is None else failures, seed)
    with Console(stderr=True).status("Generating"):
        settings = write_fleet(folder, fleet, format, force=force)
    typer.echo(f"Wrote a year of a synthetic fleet to {folder} (devices: {devices:,}, tickets: {fleet.failures:,}).")
    typer.echo(f"Its true rates are in {folder / 'true_rates.csv'}.")
    typer.echo(f"Next: fleetrel run {shlex.quote(str(settings))}")
