"""`export --tables orders`: a buyer's workbook, read back with another library than the one that wrote it."""

import zipfile
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest

from fleetrel import api
from fleetrel.dashboard.workbook import export_workbook, purchase_orders
from fleetrel.scheduler.runner import Progress
from tests.feeds.fleets import HOSTILE

LONG = "A supplier with a name that is far too long"
SUPPLIERS = [
    *HOSTILE,
    "'O'Neil'",
    "a/b:c*[d]?",
    "History",
    "orders",
    "Summary",
    "///",
    "😀" * 20,
    LONG,
    LONG + "er",
    None,
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two sites need 3 of each part. Acme sells three parts, one with no price, and every other supplier one."""
    suppliers = ["Acme", "ACME", "acme", *SUPPLIERS]
    names = [f"p{at:02}" for at in range(len(suppliers))]
    terms = {"supplier": suppliers, "unit_cost": [10.5, 20, None] + [1.0] * len(SUPPLIERS), "pack_size": 4}
    return api.run(
        out=tmp_path_factory.mktemp("results"),
        inventory=pl.DataFrame({"device_id": ["n", "s"], "model": "M", "site": ["North", "South"]}),
        parts=pl.DataFrame({"model": "M", "part": names, "failure_rate_per_h": 1e-3, **terms}),
        stock=pl.DataFrame({"location": "South", "part": ["p00"], "on_hand": 4}),
        spares={"location": "site", "lead_time": "30d", "currency": "EUR"},
        tables=["orders"],
    )


def read(book):
    opened = fastexcel.read_excel(book)
    sheets = {name: opened.load_sheet(name, header_row=None, dtypes="string") for name in opened.sheet_names}
    return {
        name: [[cell for cell in row if cell] for row in sheet.to_polars().rows()] for name, sheet in sheets.items()
    }


def test_each_supplier_has_a_sheet_with_its_total(results, tmp_path):
    book = tmp_path / "orders.xlsx"
    assert export_workbook(results, book, ["orders"], Progress()) == []
    sheets = read(book)
    assert sheets["ACME"][3:9] == [
        ["Part", "Quantity", "Pack size", "Packs", "Unit cost (EUR)", "Cost (EUR)", "Deliver to"],
        ["p00", "4", "4", "1", "10.5", "42", "North"],
        ["p01", "8", "4", "2", "20", "160", "2 stores, below"],
        ["p02", "8", "4", "2", "2 stores, below"],
        ["Total", "20", "202"],
        ["The total leaves out 1 part with no price."],
    ]
    assert ["p01", "5", "North"] in sheets["ACME"] and ["South", "North", "p00", "1"] in sheets["Transfers"]
    assert next(row for row in sheets["Summary"] if row[:1] == ["Total"])[-1] == str(202 + 8 * len(SUPPLIERS))
    assert len(sheets["orders"]) == results.rows("orders") + 1

    titles = {rows[0][0] for rows in sheets.values()}
    assert titles >= set(results["orders"]["supplier"].drop_nulls()) | {"No supplier"}
    assert "History" not in sheets and all(len(name.encode("utf-16-le")) <= 62 for name in sheets)
    with zipfile.ZipFile(book) as parts:
        pages = [ElementTree.fromstring(parts.read(name)) for name in parts.namelist() if "worksheets/sheet" in name]
    assert not any(page.findall(".//{*}f") for page in pages)
    targets = [
        link.get("location")[1:-4].replace("''", "'") for page in pages for link in page.findall(".//{*}hyperlink")
    ]
    assert targets == list(sheets)[1:-1]


def test_what_the_order_budget_defers_is_on_no_suppliers_sheet_and_in_no_total(run_fleet, tmp_path):
    parts = {"model": "M", "part": ["cheap", "dear"], "failure_rate_per_h": 1e-3, "unit_cost": [1, 1000]}
    results = run_fleet(
        inventory=pl.DataFrame({"device_id": ["n"], "model": "M", "site": "North"}),
        parts=pl.DataFrame(parts | {"supplier": "Acme"}),
        stock=pl.DataFrame({"location": "North", "part": ["cheap"], "on_hand": 0}),
        spares={"location": "site", "lead_time": "30d", "order_budget": 100},
        tables=["orders"],
    )
    export_workbook(results, book := tmp_path / "orders.xlsx", ["orders"], Progress())
    sheets = read(book)
    # A pipeline of 0.72 takes 3 of each part for a 1% risk, and the budget pays only for the cheap ones.
    assert [(row[0], row[1]) for row in sheets["Acme"][4:]] == [("cheap", "3"), ("Total", "3")]
    assert sheets["Deferred"][4][:5] == ["dear", "North", "Acme", "3", "3000"]
    assert ["Total", "1", "3", "3"] in sheets["Summary"]
    assert ["Deferred by the order budget", "1", "3", "3000"] in sheets["Summary"]


def test_suppliers_beyond_the_limit_are_named(results, tmp_path, monkeypatch):
    monkeypatch.setattr(purchase_orders, "MOST_SUPPLIERS", 2)
    (warning,) = export_workbook(results, book := tmp_path / "orders.xlsx", ["orders"], Progress())
    assert "first 2 of" in warning and len(read(book)) == 5


def test_with_other_tables_the_run_keeps_its_summary(demo, tmp_path):
    export_workbook(demo, book := tmp_path / "orders.xlsx", ["orders", "findings"], Progress())
    assert list(read(book)) == ["Summary", "Order", "Alder Radio", "Cedar Power", "Transfers", "orders", "findings"]
    assert [demo.manifest["warnings"][0]] in read(book)["Order"]
