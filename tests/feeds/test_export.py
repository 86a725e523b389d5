"""`export`: workbooks are read back with another library than the one that wrote them."""

import zipfile
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel import api
from fleetrel.cli.commands.export import export as export_command
from fleetrel.dashboard import workbook
from fleetrel.scheduler.runner import Progress
from tests.feeds.fleets import HOSTILE, hostile, small


@pytest.fixture
def book(tmp_path):
    return tmp_path / "book.xlsx"


def export(results, book, tables=None):
    return workbook.export_workbook(results, book, tables, Progress())


def sheet(book, name, **options):
    return fastexcel.read_excel(book).load_sheet(name, schema_sample_rows=None, **options).to_polars()


def summary(book):
    return dict(sheet(book, "Summary", header_row=None, dtypes="string").rows())


def test_every_table_of_the_demo_comes_back(demo, book):
    assert export(demo, book) == []
    filled = [table for table in demo if demo.rows(table)]
    assert sorted(fastexcel.read_excel(book).sheet_names) == sorted(["Summary", *filled])
    for table in filled:
        expected = demo[table].with_columns(pl.col(pl.Datetime).dt.replace_time_zone(None))
        found = sheet(book, table).rename(lambda name: name.removesuffix(" (UTC)"))
        assert_frame_equal(found.cast(expected.schema), expected, rel_tol=1e-14, abs_tol=0)
    assert float(summary(book)["MTTR, h"]) == pytest.approx(demo["groups"]["mttr_h"][0])
    assert demo["findings"]["text"][0] in summary(book).values()


def test_a_header_has_its_meaning_as_a_note(demo, book):
    export(demo, book, ["supply_days"])
    with zipfile.ZipFile(book) as parts:
        notes = ElementTree.fromstring(parts.read("xl/comments1.xml")).findall(".//{*}comment")
    assert {note.get("ref"): "".join(note.itertext()) for note in notes}["D1"] == "Time without supply per customer [h]"


def test_text_stays_text(run_fleet, book):
    names = [*HOSTILE, "{=SUM(1)}", "https://example.org", "007", "<r><t>&</r>", "a\x01b"]
    export(
        run_fleet(**hostile() | {"inventory": pl.DataFrame({"device_id": names, "=1+1": names}), "group_by": []}), book
    )
    assert sorted(sheet(book, "devices")["=1+1"]) == sorted(names)
    with zipfile.ZipFile(book) as parts:
        sheets = [ElementTree.fromstring(parts.read(name)) for name in parts.namelist() if "worksheets/sheet" in name]
        assert not any(b'TargetMode="External"' in parts.read(name) for name in parts.namelist() if "_rels" in name)
    assert not any(page.findall(".//{*}f") for page in sheets)


def test_what_excel_cannot_hold_is_named(run_fleet, book, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    inventory = pl.DataFrame({"device_id": ["A", "B"], "note": ["x" * 40_000, "short"]})
    too_long, too_wide = export(run_fleet(**small(inventory=inventory)), book, ["devices", "outages"])
    assert too_long.startswith("outages is left out: it has 3 rows")
    assert "note of devices is cut short" in too_wide
    assert fastexcel.read_excel(book).sheet_names == ["Summary", "devices"]
    assert {too_long, too_wide} <= set(sheet(book, "Summary", header_row=None, dtypes="string").to_series(1))
    assert sheet(book, "devices")["note"].to_list() == ["x" * 32_766 + "…", "short"]


def test_a_failure_leaves_the_old_file_and_no_draft(run_fleet, book):
    results = run_fleet(**small())
    book.write_text("yesterday's")
    next((results.store.folder / "latest" / "outages").iterdir()).unlink()
    with pytest.raises(api.RunError, match="part-00000"):
        export(results, book)
    assert (list(book.parent.iterdir()), book.read_text()) == ([book], "yesterday's")


@pytest.mark.parametrize(
    ("name", "tables", "said"),
    [("a.csv", None, "End it in .xlsx"), ("a.xlsx", ["grups"], 'Did you mean "groups"'), ("no/a.xlsx", None, "folder")],
)
def test_bad_requests(demo, tmp_path, name, tables, said):
    with pytest.raises(api.FleetrelError, match=said):
        export(demo, tmp_path / name, tables)
    assert list(tmp_path.iterdir()) == []


def test_a_table_that_is_named_and_empty_is_said_to_be_so(run_csv, book, capsys):
    results = run_csv(failures=["device_id,failed_at", "a,2025-01-02"], tables=["groups", "orders"])
    export_command(book, "groups,orders", results.store.address)
    assert capsys.readouterr().err == "warning: orders has no rows in this run.\n"


def test_the_command(demo, cli, book):
    assert cli("export", book.name, "--tables", "groups, spares", "--out", demo.store.address).returncode == 0
    assert fastexcel.read_excel(book).sheet_names == ["Summary", "groups", "spares"]
