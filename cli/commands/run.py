"""`fleetrel run`."""

from typing import Annotated

import typer

from .. import options


def run(
    config: options.Config = None,
    failures: options.Failures = None,
    events: options.Events = None,
    inventory: options.Inventory = None,
    start: options.Start = None,
    end: options.End = None,
    timezone: options.Timezone = None,
    group_by: options.GroupBy = None,
    columns: options.Columns = None,
    device: options.Device = None,
    tables: Annotated[str | None, typer.Option(metavar="A,B", help="Only these result tables, and no report.")] = None,
    batches: Annotated[int | None, typer.Option(metavar="N", help="By default it follows the inputs' size.")] = None,
    broker: options.Broker = None,
    out: options.Out = "results",
    promote: Annotated[bool, typer.Option("--promote", help="Become latest even over a later or fuller run.")] = False,
    log_format: options.OptionalLogFormat = None,
) -> None:
    """Work out every result and publish it. With no broker it runs on this machine's cores."""
    from ..running import run_and_log, run_and_report

    config = options.settings_file(config, failures, events, inventory)
    flags = {"failures": failures, "events": events, "inventory": inventory, "start": start, "end": end}
    settings = options.overrides(config, group_by, columns, device, timezone=timezone, **flags)
    wanted = None if tables is None else options.names(tables)
    arguments = settings | {"tables": wanted, "batches": batches, "broker": broker, "promote": promote}
    if log_format:
        run_and_log(config, log_format, out, **arguments)
    else:
        run_and_report(config, out, **arguments)
