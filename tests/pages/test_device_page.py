"""A device's timeline and rows, where the window or its service dates cut an outage."""

import polars as pl
import pytest

from fleetrel import api
from tests.pages import fleets
from tests.pages.documents import rows, text

_WINDOW = {"start": "2025-01-01", "end": "2025-01-11"}


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    log = fleets.log(
        ("retired", "2025-01-02", 6, "Power"),
        ("retired", "2025-01-04", None, "Flood"),
        ("crossing", "2024-12-31", 30, "Before"),
        ("crossing", "2025-01-05", 2, "Within"),
        ("crossing", "2025-01-10", 72, "After"),
        ("late", "2025-01-02", 36, "Before"),
        ("brief", "2025-01-02", 36, "Before"),
        ("brief", "2025-01-05", None, "After"),
        *(("busy", f"2025-01-03 0{hour}:00", 2, "Power") for hour in range(9)),
    )
    inventory = pl.DataFrame(
        {
            "device_id": ["retired", "crossing", "late", "brief", "busy"],
            "in_service_from": [None, None, "2025-01-03", "2025-01-03", None],
            "in_service_to": ["2025-01-06", None, None, "2025-01-06", None],
        }
    )
    return api.run(failures=log, inventory=inventory, out=tmp_path_factory.mktemp("cut"), **_WINDOW)


def marks(page):
    return [
        (mark.get("class").split()[1], mark.get("x"), mark.get("width")) for mark in page.root.iterfind(".//rect[@x]")
    ]


def test_a_retired_device_is_down_only_until_it_left(cut, visit):
    page = visit(cut).page("/device", id="retired")
    # A day is a tenth of the window.
    assert marks(page) == [("bad", "10.00%", "2.50%"), ("bad", "30.00%", "20.00%"), ("away", "50.00%", "50.00%")]
    assert [row["Counted"] for row in rows(page.cards["Outages"])] == ["48 h", "6 h"]
    assert "Down at the window's end" not in page.text


def test_outages_that_cross_the_window_are_marked_and_add_up(cut, visit):
    after, within, before = rows(visit(cut).page("/device", id="crossing").cards["Outages"])
    assert [(row["Length"], row["Counted"]) for row in (before, within, after)] == [
        ("30 h", "6 h"),
        ("2 h", "2 h"),
        ("72 h", "24 h"),
    ]
    assert ("began before" in before["Remark"], within["Remark"], "open when" in after["Remark"]) == (True, "–", True)


def test_a_device_that_came_late_is_shaded_until_then(cut, visit):
    page = visit(cut).page("/device", id="late")
    assert marks(page)[-1] == ("away", "0.00%", "20.00%")
    assert rows(page.cards["Outages"])[0]["Counted"] == "12 h"


def test_where_the_results_cannot_place_the_service_nothing_is_guessed(cut, visit):
    card = visit(cut).page("/device", id="brief").cards["Outages"]
    assert "Counted" not in rows(card)[0]
    assert "Its 36 h of downtime is only the observed time in service" in text(card)


def test_more_lines_lead_to_all_of_them(cut, visit):
    visitor = visit(cut)
    (address,) = (link for label, link in visitor.page("/device", id="busy").links if label.endswith("and 4 more"))
    began = [row["Began"] for row in rows(visitor.page(address).cards["Rows of the log"])]
    assert began == [f"2025-01-03 0{hour}:00" for hour in range(9)]
    assert visitor.get("/device?id=busy&outage=2").status_code == 404


def test_an_alarm_names_its_up_line(run_fleet, visit, tmp_path):
    (tmp_path / "alarms.csv").write_text("device_id,time,state\nA,2025-01-02 00:00,down\nA,2025-01-02 03:00,up\n")
    page = visit(run_fleet(events=tmp_path / "alarms.csv", **_WINDOW)).page("/device", id="A")
    assert rows(page.cards["Outages"])[0]["Source"].endswith("alarms.csv, line 2 to line 3")


def test_see_all_leaves_out_a_device_whose_name_differs_only_in_case(run_fleet, visit):
    log = fleets.log(("ab", "2025-01-02", 1, "Power"), ("AB", "2025-01-03", 1, "Power"))
    inventory = pl.DataFrame({"device_id": ["ab", "AB"]})
    visitor = visit(run_fleet(failures=log, inventory=inventory, tables=["devices", "outages"], **_WINDOW))
    listed = visitor.page(visitor.page("/device", id="ab").link("See all"))
    assert "1 to 1 of 1" in listed.text
