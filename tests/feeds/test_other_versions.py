"""Runs of other versions: a later one has tables and columns that this one lacks, and an earlier one lacks ours.

A trial column stands for one that a later release adds.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import fastexcel
import polars as pl
import pytest
from werkzeug.test import Client

from fleetrel import api
from fleetrel.cli.tables import print_table
from fleetrel.dashboard.comparing import compare
from fleetrel.dashboard.comparing.tables import TableComparison
from fleetrel.dashboard.declared import as_declared
from fleetrel.dashboard.explaining import explain
from fleetrel.dashboard.highlights import highlights
from fleetrel.dashboard.live.app import Dashboard
from fleetrel.dashboard.pages.view import View
from fleetrel.dashboard.report import render_report
from fleetrel.dashboard.selection import Selection
from fleetrel.dashboard.warehouse import publish
from fleetrel.dashboard.workbook import export_workbook
from fleetrel.datasets.frames import conform, empty_result, read_result
from fleetrel.datasets.postgres import Server
from fleetrel.scheduler.runner import Progress
from fleetrel.schemas.inputs import ATTRIBUTE
from fleetrel.schemas.results import RESULTS, key_of
from fleetrel.schemas.results.table import Table, integer, text
from fleetrel.schemas.settings.postgres import Postgres
from fleetrel.worker.runtime.job import Job
from tests.pages.documents import Document
from tests.pages.fleets import small

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.fixture(autouse=True)
def strict(monkeypatch):
    monkeypatch.setenv("FLEETREL_DEBUG", "1")


@pytest.fixture
def later(tmp_path):
    """The stored run, with three tables, a column and a kind of finding that no version has."""
    out = shutil.copytree(STORED, tmp_path / "later", symlinks=True)
    run = api.open_results(out)
    folder, manifest = Path(run.folder), run.manifest
    rows = pl.DataFrame({"comet": ["b", "a"], "seen": [1, 2]}).with_columns(day=pl.date(2025, 1, "seen"))
    for name, told in {
        "comets": {"key": ["seen"], "private": False},
        "untold": {},
        "orbits": {"private": True},
    }.items():
        (folder / name).mkdir()
        rows.write_parquet(folder / name / "part-00000.parquet")
        manifest["tables"][name] = {"rows": 2, "files": [f"{name}/part-00000.parquet"], **told}
    for table, added in {"devices": pl.lit(1.5).alias("glow_h"), "findings": pl.lit("odd_comet").alias("kind")}.items():
        for file in (folder / table).iterdir():
            pl.read_parquet(file).with_columns(added).write_parquet(file)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return api.open_results(out)


def test_the_results_folder_of_an_earlier_version_takes_the_next_night(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "results", symlinks=True)
    before = api.open_results(out)
    after = api.run(Path(__file__).parents[2] / "examples" / "plant" / "fleet.toml", out=out)
    assert api.open_results(out).run_id == after.run_id != before.run_id
    assert after["outages"].select(before["outages"].columns).equals(before["outages"])
    (settings,) = (section for section in compare(before, after, 3) if section.title == "Settings")
    assert [row[0] for row in settings.rows] == ["fleetrel version"]


def test_unknown_tables_are_read_by_what_the_manifest_says(later):
    assert {"comets", "untold", "orbits"} & set(later) == {"comets", "untold"}
    assert (later["comets"]["comet"].to_list(), later["untold"]["comet"].to_list()) == (["b", "a"], ["a", "b"])


def test_a_later_run_is_shown_exported_explained_and_compared(later, tmp_path, capsys):
    print_table(later, Selection("comets"), "table", None)
    assert capsys.readouterr().out.split()[:3] == ["comet", "seen", "day"]
    export_workbook(later, tmp_path / "book.xlsx", None, Progress())
    book = fastexcel.read_excel(tmp_path / "book.xlsx")
    assert "comets" in book.sheet_names
    assert set(book.load_sheet("devices").to_polars()["glow_h"]) == {1.5}
    assert "Odd comet" in render_report(later)
    assert explain(later, later["devices"]["device_id"][0], 5)[1].title.startswith("Device")
    assert "New findings" in [section.title for section in compare(api.open_results(STORED), later, 3)]


def test_an_unknown_column_in_every_table_changes_no_words(demo, tmp_path):
    wider = api.open_results(shutil.copytree(demo.store.address, tmp_path / "wider", symlinks=True))
    del wider.manifest["files"]  # Their checksums would no longer hold.
    for file in Path(wider.folder).glob("*/*.parquet"):
        pl.read_parquet(file).with_columns(glow_h=1.5).write_parquet(file)
    rejected = "".join(demo["rejected"]["text"])
    names = [next(name for name in demo["devices"]["device_id"] if name in rejected), "fleet"]
    names += [demo[table][0, 0] for table in ("complexes", "predictions", "supply_channels", "supply_loads")]
    for name in [*names, demo["spares"]["part"][0]]:
        assert explain(wider, name, 5) == explain(demo, name, 5)
    assert (render_report(wider), highlights(wider)) == (render_report(demo), highlights(demo))


def test_a_later_run_is_served(later):
    client = Client(Dashboard(later.store))
    for path in ("/", "/tables", "/table?name=comets", "/table?name=devices", "/devices", "/api"):
        assert client.get(path).status_code == 200, path
    assert client.get("/api/comets.json?from=2025-01-02").json == [{"comet": "a", "seen": 2, "day": "2025-01-02"}]
    assert client.get("/api/orbits.json").status_code == 404


def test_a_later_run_is_published_with_its_columns_and_ours_are_described(later, database):
    publish(later, Server(database.url), Postgres(), take_over=False)
    assert set(database.column("SELECT glow_h FROM fleetrel.devices")) == {1.5}
    comment = "SELECT col_description('fleetrel.supply_days'::regclass, 5)"
    assert database.column(comment) == ["Whether the day's SAIDI is above major_event_threshold_h"]
    database.sql("COMMENT ON COLUMN fleetrel.supply_days.major_event IS 'mine'")
    publish(later, Server(database.url), Postgres(), take_over=False)
    assert database.column(comment) == ["mine"]


@pytest.fixture
def add_trial_column(monkeypatch):
    """A function that gives `devices` and `groups` the column `trial`, which is ten times the failures."""

    def add():
        write = Job.result

        def with_trial(job, table, frame, **options):
            tried = table in ("devices", "groups")
            write(job, table, frame.with_columns(trial=pl.col("failures") * 10) if tried else frame, **options)

        for name in ("devices", "groups"):
            columns = RESULTS[name].columns | {"trial": integer("Ten times the failures")}
            monkeypatch.setitem(RESULTS, name, replace(RESULTS[name], columns=columns))
        monkeypatch.setattr(Job, "result", with_trial)

    return add


def fleet_with(attribute):
    """The small fleet, with its sites under another name."""
    fleet = small()
    return fleet | {"inventory": fleet["inventory"].rename({"site": attribute}), "group_by": [attribute]}


@pytest.mark.parametrize("attribute", ["trial", "Trial"])
def test_a_new_column_gives_way_to_an_attribute(attribute, add_trial_column, run_fleet, database):
    add_trial_column()
    results = run_fleet(**fleet_with(attribute), postgres={"url": database.url})
    expected = [("South", 20), ("South", 20), ("North", 10)]
    assert results["devices"].select(attribute, "fleetrel_trial").rows() == expected
    assert results["groups"].select(attribute, "fleetrel_trial").sort("fleetrel_trial").rows() == [
        ("North", 10),
        ("South", 40),
        (None, 50),
    ]
    assert results.key("groups") == ["level", attribute]
    assert database.column("SELECT fleetrel_trial FROM fleetrel.devices ORDER BY device_id") == [20, 20, 10]

    declared = as_declared(results)
    (alias,) = declared.manifest["attributes"]
    assert declared["devices"].select(alias, "trial").rows() == expected
    link = View(declared, live=True).more("groups", f"{alias}=South", sort="-trial")
    assert link == f"./table?name=groups&sort=-fleetrel_trial&where={attribute}%3DSouth"
    assert explain(results, "A", 5)[1].rows == [[attribute, "South"]]
    assert f"By {attribute}" in Document(render_report(results)).cards

    client = Client(Dashboard(results.store))
    rows = client.get(f"/api/devices.json?where={attribute}=North").json
    assert [(row["device_id"], row["fleetrel_trial"]) for row in rows] == [("C", 10)]
    for path in ("/devices", "/groups", "/device?id=A", f"/group?level={attribute}&value=South"):
        page = client.get(path)
        assert (page.status_code, "South" in page.text, "attr_" in page.text) == (200, True, False), path


def test_without_a_clash_a_new_column_has_its_own_name(add_trial_column, run_fleet):
    add_trial_column()
    assert run_fleet(**small())["devices"]["trial"].to_list() == [20, 20, 10]


def test_a_task_reads_a_column_that_gave_way_by_its_declared_name(monkeypatch, tmp_path):
    table = Table("A trial.", ("level", "trial"), {"level": text("Level"), "trial": integer("Trial")}, "grouping")
    monkeypatch.setitem(RESULTS, "trials", table)
    frame = pl.DataFrame({"level": ["trial"], "trial": [7], f"{ATTRIBUTE}trial": ["theirs"]})
    conform(frame, "trials", ["trial"], ["trial"]).write_parquet(tmp_path / "part")
    stored = (tmp_path / "part").read_bytes()
    assert pl.read_parquet(stored).to_dicts() == [{"level": "trial", "trial": "theirs", "fleetrel_trial": 7}]
    assert key_of("trials", ["trial"]) == ["level", "trial", "fleetrel_trial"]
    assert read_result(stored, "trials", ["trial"], ["trial"]).to_dicts() == [{"trial": 7}]
    assert read_result(stored, "trials", ["trial"]).schema == empty_result("trials", ["trial"], ["trial"]).schema


@pytest.mark.parametrize("attribute", ["site", "trial"])
def test_an_earlier_run_reads_as_null_where_it_lacks_a_column(attribute, add_trial_column, run_fleet, monkeypatch):
    old = run_fleet(**fleet_with(attribute))
    add_trial_column()
    new = run_fleet(**fleet_with(attribute))
    monkeypatch.setitem(RESULTS, "trials", Table("A trial.", ("name",), {"name": text("Name")}))
    declared = as_declared(old)
    assert declared["devices"]["trial"].equals(pl.Series("trial", [None] * 3, pl.Int64), check_dtypes=True)
    assert (declared["trials"].columns, declared.rows("trials"), "trials" in declared) == (["name"], 0, False)
    assert f"By {attribute}" in Document(render_report(old)).cards
    assert highlights(old) == highlights(new)
    # A figure that was not yet computed has not changed.
    assert TableComparison("Devices", "devices", {"trial": ("Trial", str)})(old, new, 3) == []
