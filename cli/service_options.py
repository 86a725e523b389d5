"""Flags of the commands that run unattended."""

from typing import Annotated, Literal

import typer

_LOG_FORMAT = typer.Option(envvar="FLEETREL_LOG_FORMAT", help="Write one line an event to standard error.")

LogFormat = Annotated[Literal["text", "json"], _LOG_FORMAT]
OptionalLogFormat = Annotated[Literal["text", "json"] | None, _LOG_FORMAT]
