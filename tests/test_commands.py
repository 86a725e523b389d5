"""`run` and `show` as a user meets them: flags, messages and exit statuses."""

import csv
import json

import pytest

from fleetrel import api
from fleetrel.schemas.settings.loading import load_settings

LOG = """device_id,failed_at,restored_at,cause
=1+1,2025-01-02 00:00,2025-01-02 04:00,[bold]power
b,2025-01-03 00:00,2025-01-03 01:00,link
b,2025-01-04 00:00,2025-01-04 01:00,link
"""


@pytest.fixture(autouse=True)
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


def test_a_log_alone_is_enough_and_the_summary_fits_one_screen(cli):
    done = cli("run", "--failures", "log.csv")
    assert done.returncode == 0, done.stderr
    # Two devices for three days are 144 h, of which three outages took 6.
    for text in (
        "2025-01-02 to 2025-01-05",
        "3 used, 0 rejected",
        "2 h (median 1 h",
        "46 h",
        "95.83%",
        "results/latest",
    ):
        assert text in done.stdout
    assert len(done.stdout.splitlines()) <= 24
    assert "never failed" in done.stderr


def test_flags_override_the_file_whose_paths_are_relative_to_itself(cli, tmp_path):
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet" / "units.csv").write_text("Tag,Hall,Kind\nb,east,x\n")
    (tmp_path / "fleet" / "fleet.toml").write_text(
        'last = "30d"\n[inventory]\npath = "units.csv"\n[failures]\npath = "gone.csv"\n'
    )
    flags = (
        "--failures log.csv --from 2025-01-01 --to 2025-01-11 --timezone Asia/Tokyo --group-by hall,kind --batches 3"
    )
    done = cli("run", "fleet/fleet.toml", *flags.split(), "--column", "inventory.device_id=Tag", "--tables", "groups")
    assert done.returncode == 0, done.stderr
    results = api.open_results(tmp_path / "results")
    assert list(results) == ["groups"]
    assert results.manifest["window"]["from"] == "2024-12-31T15:00:00+00:00"
    assert results["groups"].select("level", "hall", "exposure_h").rows()[-1] == ("hall,kind", "east", 240)


def test_show_prints_each_format_and_keeps_text_as_text(cli, log, tmp_path):
    api.run(failures=log, out=tmp_path / "results", batches=4)
    rows = json.loads(cli("show", "outages", "--format", "json", "--sort", "-started_at").stdout)
    assert [row["started_at"] for row in rows] == [f"2025-01-0{day}T00:00:00.000Z" for day in (4, 3, 2)]
    rows = list(csv.DictReader(cli("show", "devices", "--format", "csv").stdout.splitlines()))
    assert [(row["device_id"], row["mttr_h"]) for row in rows] == [("'=1+1", "4.0"), ("b", "1.0")]
    table = cli("show", "causes", "--where", "failures=1", "--columns", "cause,downtime_h").stdout
    assert "[bold]power" in table
    assert "link" not in table
    assert 'Did you mean "devices"' in cli("show", "device").stderr


@pytest.mark.parametrize(
    ("files", "arguments", "status", "words"),
    [
        ({}, "run --failures gone.csv", 2, ["gone.csv", "no such file"]),
        ({}, "run gone.toml", 2, ["gone.toml", "fleetrel init"]),
        ({}, "run", 2, ["--failures"]),
        ({}, "run log.csv", 2, ["--failures"]),
        ({"a.csv": "device_id,note\nA,x\n"}, "run --failures a.csv", 2, ["a.csv", "failed_at"]),
        ({"a.csv": ""}, "run --failures a.csv", 2, ["a.csv", "empty"]),
        ({"f.toml": '\ntimezon = "UTC"\n'}, "run f.toml", 2, ["f.toml, line 2", '"timezone"']),
        ({}, "run --failures log.csv --tables device", 2, ['"devices"']),
        ({}, "run --failures log.csv --group-by caus", 2, ["log.csv", '"cause"']),
        ({}, "run --failures log.csv --column faild_at=x", 2, ['"failed_at"']),
        ({}, "run --failures log.csv --from 2025-02-01 --to 2025-01-01", 2, ["empty"]),
        ({}, "run --failures log.csv --out log.csv/under", 1, ["cannot write"]),
        ({}, "show groups --run nothing", 2, ["fleetrel runs"]),
    ],
)
def test_a_fault_gives_one_message_and_leaves_latest_whole(cli, log, tmp_path, files, arguments, status, words):
    before = api.run(failures=log, out=tmp_path / "results", tables=["groups"])
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("error:")) == (status, "", 1), done.stderr
    assert "Traceback" not in done.stderr
    assert [word for word in words if word not in done.stderr] == []
    after = api.open_results(tmp_path / "results")
    assert (after.run_id, after["groups"]["failures"].item()) == (before.run_id, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[failures]\npath = "a"\ncolumn = {}', r'line 3: unknown setting "failures.column".\nDid you mean "columns"'),
        ('[failures]\npath = "a"\nperiod = "day"', "Move it above the first"),
        ('[[scenarios]]\nname = "a"\nrate_facter = 2', 'line 3: .*\n.*"rate_factor"'),
        ("merge_gap = 5", 'line 1: merge_gap: "5" is not a duration'),
        ("confidence = 90", "confidence: it should be less than 1"),
        ('timezone = "Kyiv"', "not a time zone"),
        ('from = "01.02.2025"', "not a date"),
        ('from = 2025-01-01\nlast = "3d"', "keep one"),
        ("[failures]\nsheet = 1", "names no file"),
        ("path = C:\\logs", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_setting_is_named_with_its_line_and_remedy(tmp_path, text, message):
    (tmp_path / "fleet.toml").write_text(text)
    with pytest.raises(api.InputError, match=message):
        load_settings(tmp_path / "fleet.toml", {})


def test_latest_gives_way_only_to_a_run_as_late_and_as_full(log, tmp_path):
    def latest_after(**keywords):
        api.run(failures=log, out=tmp_path / "out", start="2025-01-01", **keywords)
        manifest = api.open_results(tmp_path / "out").manifest
        assert (tmp_path / "out" / "latest").resolve().name == manifest["run_id"]
        return manifest["window"]["to"][:10], manifest["full"]

    assert latest_after(end="2025-02-01") == ("2025-02-01", True)
    assert latest_after(end="2025-01-15") == ("2025-02-01", True)
    assert latest_after(end="2025-03-01", tables=["groups"]) == ("2025-02-01", True)
    assert latest_after(end="2025-01-15", promote=True) == ("2025-01-15", True)
    assert latest_after(end="2025-03-01") == ("2025-03-01", True)
