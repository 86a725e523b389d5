import csv
import io

import polars as pl
import pytest

from fleetrel.dashboard import text_formats
from fleetrel.dashboard.live import feeds
from tests.pages import fleets


def test_every_table_is_served_whole_and_in_key_order(demo, visit, monkeypatch):
    monkeypatch.setattr(text_formats, "_SLICE", 500)
    visitor = visit(demo)
    index = visitor.get("/api").json
    assert [table["name"] for table in index["tables"]] == list(demo)
    for table in index["tables"]:
        name = table["name"]
        plain = demo[name].select(pl.exclude(pl.Date, pl.Datetime))
        served = visitor.get(f"/api/{name}.json").json
        assert [{column: row[column] for column in plain.columns} for row in served] == plain.to_dicts()
        lines = list(csv.reader(io.StringIO(visitor.get(f"/api/{name}.csv").text)))
        assert (lines[0], len(lines) - 1) == (demo[name].columns, table["rows"])
    assert visitor.get("/api/manifest.json").json == demo.manifest


def test_filter_sort_and_page(small, visit):
    response = visit(small).get(
        "/api/outages.json?where=cause=POWER&sort=-duration_h&columns=started_at,duration_h&limit=1&offset=1"
    )
    assert response.json == [{"started_at": "2025-02-10T00:00:00.000Z", "duration_h": 2}]
    assert (response.headers["X-Total-Count"], response.headers["X-Run-Id"]) == ("3", small.run_id)
    assert visit(small).get("/api/outages.json?offset=9").json == []
    assert visit(small).get("/api/outages.csv?where=cause=none&columns=cause").text == "cause\n"


def test_a_range_of_time_as_grafana_sends_it(run_fleet, visit):
    visitor = visit(run_fleet(**fleets.small(), timezone="Asia/Tokyo"))

    def ask(table, column, query):
        return [row[column] for row in visitor.get(f"/api/{table}.json?{query}").json]

    # Midnight of 10 February in Tokyo is 15:00 UTC of the 9th, 1,739,113,200 s after 1970 began.
    for start in ("1739113200000", "2025-02-09T15:00:00.000Z", "2025-02-10"):
        assert ask("outages", "duration_h", f"from={start}&to=2025-04-10") == [2, 3]
    assert ask("outages", "duration_h", "from=1739113200001&to=2025-04-10") == [3]
    assert ask("periods", "period", "where=level=fleet&from=2025-03-01&to=2025-04-30T15:00Z") == [
        "2025-03-01",
        "2025-04-01",
    ]


def test_names_stay_text(oddly_named, visit):
    visitor = visit(oddly_named)
    for name in fleets.NAMES:
        query = {"where": f"device_id={name}", "columns": "device_id"}
        response = visitor.get("/api/devices.json", query_string=query)
        assert (response.json, response.headers["X-Content-Type-Options"]) == ([{"device_id": name}], "nosniff")
        cells = list(csv.reader(io.StringIO(visitor.get("/api/devices.csv", query_string=query).text)))
        assert cells[1:] == [["'=1+1" if name == "=1+1" else name]]


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("devices", 404, "TABLE.json"),
        ("device.json", 404, '"devices"'),
        ("source_lines.json", 404, "not served"),
        ("devices.json?site=North", 400, 'no parameter "site"'),
        ("devices.json?where=site", 400, "COLUMN=VALUE"),
        ("devices.json?where=sight=North", 400, '"site"'),
        ("devices.json?where=failures=many", 400, "no number"),
        ("devices.json?limit=ten", 400, "whole number"),
        ("devices.json?offset=99999999999999999999", 400, "whole number"),
        ("devices.json?from=2025-01-01", 400, "no date or time"),
        ("outages.json?from=yesterday", 400, "no time"),
        ("outages.json?to=99999999999999999999", 400, "no time"),
    ],
)
def test_a_wrong_query_is_refused_with_its_reason(small, visit, address, status, said):
    response = visit(small).get(f"/api/{address}")
    assert (response.status_code, said in response.json["error"]) == (status, True), response.json


def test_an_answer_is_never_cut_short_in_silence(small, visit, monkeypatch):
    monkeypatch.setattr(feeds, "MOST_ROWS", 4)
    assert "limit and offset" in visit(small).get("/api/outages.json").json["error"]
    assert len(visit(small).get("/api/outages.json?limit=4").json) == 4
