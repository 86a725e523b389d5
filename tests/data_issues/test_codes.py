"""Each data issue of the files and the fleet, an ordinary input that must not raise it, and its remedy."""

import os
import re
import tomllib
import zipfile
from pathlib import Path

import pytest

from fleetrel.datasets.store import Store
from fleetrel.schemas.data_issues import CODES
from fleetrel.schemas.errors import ShapeError
from fleetrel.worker.data_issues.remedies import as_toml
from tests.data_issues.logs import HEADER, INVENTORY, daily, fleet, issues, row
from tests.servers import MinioServer

LOG = '[failures]\npath = "log.csv"\n'
LISTED = '[inventory]\npath = "inventory.csv"\n'
SITES = [f"{HEADER},Plant", *daily("Hill", days=[0, 2]), *daily("Lake", days=[1])]

# For each code that has a remedy: the settings, and the files.
REMEDIED = {
    "unconfirmed_guess": (f'{LOG}unconfirmed = ["device_id"]', {"log.csv": [HEADER, *daily()]}),
    "shared_name": (f'{LOG}columns = {{ failed_at = "failed_at" }}', {"log.csv": SITES}),
    "varying_attribute": (f'group_by = ["Crew"]\n{LOG}', {"log.csv": [SITES[0].replace("Plant", "Crew"), *SITES[1:]]}),
    "stray_time": (LOG, {"log.csv": [HEADER, *daily(), row("d0", "2015-03-04 08:00")]}),
    "future_window": (f'to = 2199-01-01\nmax_silence = "100y"\n{LOG}', {"log.csv": [HEADER, *daily()]}),
    "silent_log": (f"from = 2025-01-01\n{LOG}", {"log.csv": [HEADER, *daily()]}),
    "skipped_folder": (
        '[failures]\npath = "in [1]"',
        {"in [1]/a.csv": [HEADER, *daily(days=[0])], 'in [1]/old "é"/b.csv': [HEADER, *daily(days=[1])]},
    ),
    "severity": (LOG, {"log.csv": [f"{HEADER},kind", *daily("MAINTENANCE", days=[0])]}),
    "unknown_end": (LOG, {"log.csv": [f"{HEADER},closed_at", *daily("", days=[0]), "d0,2025-03-02,,2025-03-03"]}),
    "unread_column": (LOG, {"log.csv": ["device,Date,x,Seen,duration_h", "A,2025-03-01,x,10:30,1"]}),
}


@pytest.fixture
def run_files(run_fleet, tmp_path):
    def run(settings, files, **keywords):
        for name, lines in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        (tmp_path / "fleet.toml").write_text(settings, encoding="utf-8")
        return run_fleet(tmp_path / "fleet.toml", **{"tables": ["devices", "groups"], **keywords})

    return run


def pasted(settings, remedy):
    """The settings with each line of a remedy under its section, in place of any line that sets the same key."""
    sections = {"": {}}
    for text in (settings, remedy):
        section = sections[""]
        for line in text.splitlines():
            if line.startswith("["):
                section = sections.setdefault(line, {})
            else:
                section[line.partition(" =")[0]] = line
    return "\n".join(line for name, lines in sections.items() for line in (name, *lines.values()))


@pytest.mark.parametrize("code", REMEDIED)
def test_a_pasted_remedy_settles_its_issue_and_raises_no_other(run_files, code):
    settings, files = REMEDIED[code]
    found = issues(run_files(settings, files, batches=3))
    assert found.keys() == {code}
    assert not issues(run_files(pasted(settings, found[code]["remedy"]), files))


def test_a_skipped_part_of_an_archive_is_read_after_the_remedy(run_files, tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("failures.csv", "\n".join([HEADER, *daily(days=[0])]))
        archive.writestr("north.csv", "\n".join([HEADER, *daily(days=[1])]))
        archive.writestr("notes.csv", "topic,note\na,b\n")
    settings = '[failures]\npath = "log.zip"'
    results = run_files(pasted(settings, issues(run_files(settings, {}))["skipped_sheet"]["remedy"]), {})
    assert (fleet(results)["failures"], issues(results)) == (6, {})


def test_a_remedy_keeps_the_rest_of_the_users_line_and_any_text():
    odd = 'a "b"\\\n\x7f😀'
    text = as_toml({"failures": {"keep": {odd: [odd]}}, "to": "x"}, {"failures": {"keep": {"A": ["1"]}, "path": ["p"]}})
    assert tomllib.loads(text) == {"to": "x", "failures": {"keep": {"A": ["1"], odd: [odd]}}}


def test_a_rolling_window_is_not_told_to_state_its_start(run_files):
    found = issues(run_files(f'last = "90d"\nto = 2025-04-01\n{LOG}', {"log.csv": [HEADER, *daily()]}))
    assert found["silent_log"]["remedy"] is None


def test_names_under_several_plants_are_several_devices_after_the_remedy(run_files):
    issue = issues(run_files(LOG, {"log.csv": SITES}))["shared_name"]
    assert '3 names occur under more than one "Plant": d0 (Hill, Lake), d1' in issue["text"]
    assert fleet(run_files(pasted(LOG, issue["remedy"]), {}))["devices"] == 6


@pytest.mark.parametrize(
    ("settings", "files"),
    [
        (LOG + LISTED, {"log.csv": SITES, "inventory.csv": INVENTORY}),
        (
            LOG,
            {"log.csv": [f"{HEADER},Site", *daily("Hill", days=[0]), *daily("HILL", days=[1]), *daily("", days=[2])]},
        ),
        (LOG, {"log.csv": [HEADER, *(row(f"n{n}", f"2025-03-01 10:{n:02}") for n in range(40))]}),  # Short.
        # A file with no rows, or with no column for a lesser field, lacks nothing.
        (
            '[failures]\npath = "*.csv"',
            {"a.csv": [f"{HEADER},kind,cause", *daily("full", "x", days=[0])], "b.csv": [HEADER]}
            | {"c.csv": [f"{HEADER},kind", *daily("full", days=[1])]},
        ),
        # Sub-folders that hold no data, or another table.
        (
            '[failures]\npath = "in"\n[inventory]\npath = "in/list"',
            {"in/a.csv": [HEADER, *daily()], "in/list/i.csv": INVENTORY, "in/.git/a.csv": [], "in/notes/a.pdf": []},
        ),
    ],
)
def test_ordinary_inputs_raise_nothing(run_files, settings, files):
    assert not issues(run_files(settings, files))


def test_a_new_device_on_every_row(run_files):
    log = [HEADER, *(row(f"INC{n}", f"2025-03-01 10:{n:02}") for n in range(60))]
    assert "60 rows of the log name 60 devices" in issues(run_files(LOG, {"log.csv": log}))["device_per_row"]["text"]


def test_devices_that_their_files_name_are_not_doubted_for_failing_once_each(run_files):
    files = {f"pump {n}.csv": ["failed_at", f"2025-03-01 10:{n:02}"] for n in range(50)}
    settings = '[failures]\npath = "pump*.csv"\nconstants = { device_id = "{file}" }'
    assert issues(run_files(settings, files, tables=["data_issues"])) == {}


def test_a_column_renamed_in_some_files(run_files):
    files = {
        f"log_{n}.csv": [f"{HEADER},{'Art der Arbeit' if n else 'kind'}", *daily("full", days=[n])] for n in range(3)
    }
    issue = issues(run_files('[failures]\npath = "log_*.csv"', files))["missing_column"]
    assert (issue["subject"], issue["rows"], issue["downtime_h_at_stake"]) == ("failures.kind", 6, 3)
    assert 'log_1.csv, log_2.csv (6 rows). Those rows count as full outages. It may be "Art der' in issue["text"]


def test_names_that_match_nothing(run_files):
    files = {
        "log.csv": [HEADER, *(row(name, "2025-03-01 10:00") for name in ("7", "100.0", "P-12", "70", "P-120"))],
        "inventory.csv": ["device_id,model", "007,Pump A", "100,Pump A", "P-012,Pump A", "10,Pump A"],
        "parts.csv": ["model,part,failure_rate_per_year", "pump a,bearing,1", "Pump-A,seal,1"],
    }
    results = run_files(f'{LOG}{LISTED}[parts]\npath = "parts.csv"', files, batches=4)
    found = {own["subject"]: own for own in results.manifest["data_issues"]}
    assert found.keys() == {"unknown devices", "device_id", "parts"}
    assert "3 names that the inventory has only with other zeros" in found["device_id"]["text"]
    assert '"100.0" for "100", "7" for "007", "P-12" for "P-012".' in found["device_id"]["text"]
    assert 'parts.csv, line 3: "Pump-A", perhaps "Pump A"' in found["parts"]["text"]


@pytest.mark.parametrize("path", ["in", "in/*/*.csv", "in/**/*.csv"])
def test_a_folder_that_cannot_be_read_is_an_error(run_files, monkeypatch, path):
    scandir = os.scandir

    def as_another_user(folder="."):  # Root, as in CI, may read any folder.
        if not isinstance(folder, int) and Path(folder).name == "locked":
            raise PermissionError(13, "Permission denied", str(folder))
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", as_another_user)
    files = {f"in/{name}.csv": [HEADER, *daily()] for name in ("a", "open/b", "locked/c")}
    with pytest.raises(ShapeError, match=r"locked/?: cannot be read: Permission denied"):
        run_files(f'[failures]\npath = "{path}"', files)


def test_sub_folders_on_s3(run_files, tmp_path, monkeypatch):
    with MinioServer(tmp_path) as server:
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        for day, name in enumerate(["in/a.csv", "in/2024/b.csv", "inner/x/c.csv"]):
            Store("s3://fleet").put(name, "\n".join([HEADER, *daily(days=[day])]).encode())
        settings = '[failures]\npath = "s3://fleet/in/"'
        issue = issues(run_files(settings, {}))["skipped_folder"]
        assert "1 file in its 1 sub-folder (2024)" in issue["text"]
        assert fleet(run_files(pasted(settings, issue["remedy"]), {}))["failures"] == 6


def test_the_manual_lists_every_code():
    page = (Path(__file__).parents[2] / "docs/data-issues.md").read_text(encoding="utf-8")
    codes = page.partition("## Codes")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)` \|", codes, re.MULTILINE)) == sorted(CODES)
