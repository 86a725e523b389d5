"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..schemas.errors import SettingsError, suggestion

Config = Annotated[
    Path | None, typer.Argument(metavar="[fleet.toml]", help="Settings. Flags override them.", show_default=False)
]
Out = Annotated[str, typer.Option(metavar="DIR|s3://...", envvar="FLEETREL_OUT", help="Where the results are kept.")]
RunId = Annotated[str | None, typer.Option("--run", metavar="ID", help="A run other than the latest.")]
Broker = Annotated[
    str | None, typer.Option(metavar="URL", envvar="FLEETREL_BROKER", help="The Redis of the Celery workers.")
]
_LOG_FORMAT = typer.Option(envvar="FLEETREL_LOG_FORMAT", help="Write one line an event to standard error.")
LogFormat = Annotated[Literal["text", "json"], _LOG_FORMAT]
OptionalLogFormat = Annotated[Literal["text", "json"] | None, _LOG_FORMAT]

Failures = Annotated[list[str] | None, typer.Option(metavar="PATH", help="A failure log: a file or a quoted glob.")]
Events = Annotated[list[str] | None, typer.Option(metavar="PATH", help="A stream of down and up events.")]
Inventory = Annotated[list[str] | None, typer.Option(metavar="PATH", help="The list of devices.")]
Device = Annotated[str | None, typer.Option(metavar="NAME", help="The one asset of a log with no device column.")]
Start = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The window's first moment.")]
End = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The first moment after the window.")]
Timezone = Annotated[str | None, typer.Option(metavar="ZONE", help="Of times with no offset, and of days and months.")]
GroupBy = Annotated[
    list[str] | None,
    typer.Option(metavar="A[,B]", help="A level to group by; region,model is one level of both. May be repeated."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="FIELD=HEADER", help="A field's header; TABLE.FIELD for another table than the log."
    ),
]


def names(text: str) -> list[str]:
    """Split a flag's value, such as `a,b`, into names."""
    return [name.strip() for name in text.split(",") if name.strip()]


def settings_file(config: Path | None, *inputs: list[str] | None) -> Path | None:
    """The settings file to read: the one named, or else `fleet.toml` if it exists and no flag names an input."""
    default = Path("fleet.toml")
    return config or (default if default.is_file() and not any(inputs) else None)


def _tables_of(field: str, given: list[str]) -> list[str]:
    """The tables that a bare field of --column means: the logs that have it, else the first other table that does."""
    from ..schemas.inputs import INPUTS, LOGS

    owners = [table for table in given if field in INPUTS[table]]
    if not owners:
        known = list(dict.fromkeys(name for table in given for name in INPUTS[table]))
        raise SettingsError(f'--column: no input has a field "{field}".\n{suggestion(field, known, "fields")}')
    return [table for table in owners if table in LOGS] or owners[:1]


def overrides(
    config: Path | None, group_by: list[str] | None, columns: list[str] | None, device: str | None = None, **flags: Any
) -> dict[str, Any]:
    """Turn the flags of `run` and `check` into keywords of `api.run`."""
    from ..api.running import Fleet
    from ..schemas.inputs import INPUTS, LOGS

    settings = {name: {"path": value} if name in INPUTS else value for name, value in flags.items() if value}
    if group_by:
        settings["group_by"] = list(map(names, group_by))
    given = list(Fleet(config, settings).settings.sources) if columns or device else []
    if device and not set(LOGS).intersection(given):
        raise SettingsError("--device names the asset of a log, but there is no log.\nAdd --failures or --events.")
    for log in (log for log in LOGS if device and log in given):
        settings.setdefault(log, {})["constants"] = {"device_id": device}
    for column in columns or []:
        field, equals, header = column.partition("=")
        table, _, field = field.strip().rpartition(".")
        if not equals or not header or (table and table not in given):
            raise SettingsError(
                f'--column "{column}" names no field of an input.\nWrite it as --column failed_at="Opened at".'
            )
        for owner in [table] if table else _tables_of(field, given):
            settings.setdefault(owner, {}).setdefault("columns", {}).setdefault(field, []).append(header)
    return settings
