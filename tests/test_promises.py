"""What a release promises: its public names stay, and the runs that it stored still open.

`python -m tests.test_promises` adds today's names to the list. No line is ever taken out of it.
"""

import inspect
import json
import typing
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from fleetrel import api
from fleetrel.cli.main import application
from fleetrel.dashboard.report import render_report
from fleetrel.schemas.data_issues import CODES
from fleetrel.schemas.inputs import INPUTS
from fleetrel.schemas.results import PUBLIC, RESULTS
from fleetrel.schemas.settings.fleet import Settings
from fleetrel.schemas.settings.source import Source
from fleetrel.schemas.version import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")
PROMISED = STORED / "public-names.txt"


def setting_keys(model):
    for name, field in model.model_fields.items():
        models = [m for m in (field.annotation, *typing.get_args(field.annotation)) if inspect.isclass(m)]
        sections = [m for m in models if issubclass(m, BaseModel) and m is not Source]
        yield from [f"{name}.{key}" for section in sections for key in setting_keys(section)] or [field.alias or name]


def public_names():
    """Each command, table and Python name, with its flags, keys, columns or arguments."""
    commands = typer.main.get_command(application()).commands
    names = {
        f"command {name}": [flag for option in command.params for flag in option.opts if flag.startswith("--")]
        for name, command in commands.items()
    }
    names |= {"settings fleet.toml": list(setting_keys(Settings)), "settings input": list(setting_keys(Source))}
    names |= {f"input {table}": list(fields) for table, fields in INPUTS.items()}
    names |= {f"result {table}": list(RESULTS[table].columns) for table in PUBLIC}
    names |= {"codes data_issues": list(CODES)}
    for name in dir(api):
        member = getattr(api, name)
        has_arguments = (
            inspect.isfunction(member) or hasattr(member, "_fields") or hasattr(member, "__dataclass_fields__")
        )
        names[f"python {name}"] = list(inspect.signature(member).parameters) if has_arguments else []
    return names


def promised_names():
    lines = (line.partition(":") for line in PROMISED.read_text().splitlines())
    return {name: members.split() for name, _, members in lines}


def test_every_promised_name_is_still_there():
    now = public_names()
    gone = [
        f"{name} {member}"
        for name, members in promised_names().items()
        for member in members
        if member not in now[name]
    ]
    assert promised_names().keys() <= now.keys()
    assert gone == []


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_run_stored_in_each_format_opens_whole(cli, tmp_path, version):
    out = STORED / f"format-{version}"
    results = api.open_results(out)
    assert results.manifest["format_version"] == version
    assert {name: results[name].height for name in results} == {
        name: results.manifest["tables"][name]["rows"] for name in results
    }
    assert {"devices", "outages", "supply_loads"} <= set(results)

    # The run is of examples/plant.
    outages = json.loads(cli("show", "outages", "--out", out, "--format", "json").stdout)
    assert [(outage["kind"], outage["duration_h"]) for outage in outages] == [
        ("full", 4.5),
        ("full", 7.5),
        ("planned", 6),
    ]
    assert "failures.csv" in cli("explain", outages[0]["device_id"], "--out", out).stdout
    assert cli("export", tmp_path / "old.xlsx", "--out", out).returncode == 0
    assert "Power supply" in render_report(results)


if __name__ == "__main__":
    old, new = promised_names(), public_names()
    merged = {name: dict.fromkeys([*old.get(name, []), *new.get(name, [])]) for name in sorted(old | new)}
    PROMISED.write_text("".join(" ".join([f"{name}:", *members]) + "\n" for name, members in merged.items()))
