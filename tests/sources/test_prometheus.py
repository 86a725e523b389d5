"""Prometheus as a source and as a saved answer, against a real server with planted outages."""

import gzip
import json
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from fleetrel import api
from fleetrel.cli.main import application
from fleetrel.datasets.sources.prometheus_queries import RangeQuery
from tests.feeds.fleets import Notes
from tests.sources.prometheus_server import DAY, FIRST, PrometheusServer
from tests.sources.small_server import Reply, in_turn, serving

TABLES = ["devices", "outages", "groups", "data_issues"]


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    with PrometheusServer(tmp_path_factory.mktemp("prometheus")) as server:
        yield server


@pytest.fixture
def relay(prometheus):
    """A server in front of Prometheus, which notes what is asked."""

    def answer(request):
        response = prometheus.ask(request.params)
        return Reply(response.content, response.status_code)

    with serving(answer) as server:
        yield server


@pytest.fixture
def run(tmp_path, waits):
    def run(url, query="up{job='node'}", events=None, **settings):
        sources = {"monitor": {"type": "prometheus", "url": url, "retries": 0}}
        events = {"source": "monitor", "query": query} | (events or {})
        settings = {"start": "2025-03-01", "end": "2025-03-11", "service": {"keep_runs": 1}} | settings
        return api.run(out=tmp_path / "results", tables=TABLES, sources=sources, events=events, **settings)

    return run


def minutes(results, *columns):
    rows = results["devices"].sort("device_id").select("device_id", "failures", *columns).rows()
    return {name: (failures, *(round(hours * 60, 6) for hours in rest)) for name, failures, *rest in rows}


def test_ten_days_give_what_was_planted_and_the_next_night_asks_only_for_its_day(run, relay):
    first = run(relay.url, group_by=["site"])
    planted = {"a": (2, 90, 0), "b": (1, 7, 125), "c": (0, 0, 0)}
    assert minutes(first, "downtime_h", "unobserved_h") == planted
    assert first["devices"].sort("device_id")["site"].to_list() == ["north", "north", "south"]
    relay.requests.clear()
    assert (run(relay.url, group_by=["site"]).run_id, relay.requests) == (first.run_id, [])

    second = run(relay.url, start="2025-03-02", end="2025-03-12", progress=(notes := Notes()))
    assert minutes(second, "downtime_h") == {"a": (1, 60), "b": (1, 7), "c": (1, 45)}
    asked = [(float(request.params[edge]) - FIRST) / 60 for request in relay.requests for edge in ("start", "end")]
    assert (min(asked), max(asked)) == (10 * DAY, 11 * DAY - 1)
    assert "[events] from monitor: 10 days, 1 of them fetched now." in notes.heard

    # The server has forgotten everything, and retention has removed the first run.
    relay.answer = in_turn({"status": "success", "data": {"resultType": "matrix", "result": []}})
    assert minutes(run(relay.url), "downtime_h", "unobserved_h") == planted
    with pytest.raises(api.RunError, match="finds nothing from 2025-03-01 00:00 to 2025-03-11 00:00"):
        run(relay.url, "up{job='other'}")


def test_an_outage_under_way_at_the_start_is_no_new_failure_and_blank_days_are_named(run, prometheus):
    assert minutes(run(prometheus.url, start="2025-03-03", end="2025-03-04"), "downtime_h")["a"] == (0, 40)
    late = run(prometheus.url, start="2025-03-11", end="2025-03-13", timezone="Europe/Kyiv")
    assert minutes(late, "downtime_h", "unobserved_h")["c"] == (1, 45, 22 * 60)
    later = run(prometheus.url, start="2025-03-11", end="2025-03-14", timezone="Europe/Kyiv")
    assert any(
        "has no sample for 24" in text and "from 2025-03-13 00:00" in text for text in later.manifest["warnings"]
    )


def test_with_no_window_it_takes_thirty_days(run, prometheus):
    results = run(prometheus.url, start=None, end="2025-03-03")
    assert minutes(results, "downtime_h", "unobserved_h")["a"] == (2, 50, 0)


def test_a_firing_alert_is_down_and_one_that_closes_the_next_night_is_caught(run, prometheus):
    inventory = {"source": "monitor", "query": "up"}
    first = run(prometheus.url, "ALERTS", inventory=inventory)
    assert minutes(first, "downtime_h", "unobserved_h") == {"a": (2, 120, 0), "b": (1, 45, 0), "c": (0, 0, 0)}
    assert first["devices"].sort("device_id")["restorations"].to_list() == [2, 0, 0]
    second = run(prometheus.url, "ALERTS", inventory=inventory, end="2025-03-12")
    assert minutes(second, "downtime_h")["b"] == (1, 60)
    assert (second["devices"]["restorations"].sum(), set(second["outages"]["cause"])) == (3, {"Dead"})
    quiet = run(prometheus.url, "ALERTS", inventory=inventory, start="2025-03-07", end="2025-03-08")
    assert minutes(quiet, "downtime_h") == dict.fromkeys("abc", (0, 0))


def test_an_alert_that_goes_while_the_server_is_blind_is_not_restored_then(run, prometheus):
    results = run(prometheus.url, "ALERTS", {"heartbeat": "up{instance='b'}"}, start="2025-03-03", end="2025-03-05")
    assert minutes(results, "downtime_h", "unobserved_h") == {"a": (1, 60, 35)}
    assert any("Alerts may be missing" in text for text in results.manifest["warnings"])


def test_saved_answers_read_as_files(prometheus, tmp_path, monkeypatch):
    def save(name, query, start, end):
        params = {"query": query, "start": FIRST + start * 60, "end": FIRST + end * 60 - 60, "step": 60}
        (tmp_path / name).write_text(json.dumps(prometheus.ask(params).json(), sort_keys=name == "up2.json"))

    save("up1.json", "up", 3 * DAY - 300, 3 * DAY)
    save("up2.json", "up", 3 * DAY, 3 * DAY + 600)
    save("up3.json", "up", 3 * DAY + 600, 3 * DAY + 720)
    save("alerts1.json", "ALERTS", 0, 3 * DAY)
    save("alerts2.json", "ALERTS", 3 * DAY, 4 * DAY)
    window = {"start": "2025-03-03 12:00", "end": "2025-03-04 12:00", "out": tmp_path / "results", "tables": TABLES}
    found = minutes(api.run(events=tmp_path / "up*.json", **window), "downtime_h", "unobserved_h")
    assert found == {"a": (0, 0, 420), "b": (1, 7, 545), "c": (0, 0, 420)}
    found = minutes(api.run(events=tmp_path / "alerts*.json", **window | {"start": "2025-03-01"}), "downtime_h")
    assert found == {"a": (2, 120)}
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(application(), ["init", "up1.json", "up2.json", "up3.json"]).exit_code == 0
    assert minutes(api.run(tmp_path, **window), "downtime_h", "unobserved_h")["b"] == (1, 7, 545)
    with pytest.raises(api.InputError, match=r"Give the file as \[events\]"):
        api.run(failures=tmp_path / "up1.json", **window)


def matrix(*values, **beside):
    result = [
        {"metric": {"instance": "a", "job": str(job)}, "values": [[FIRST + 60 * at, v] for at, v in enumerate(own)]}
        for job, own in enumerate(values)
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}, **beside}


def test_an_answer_reads_however_it_was_saved_and_one_that_is_cut_off_does_not(tmp_path):
    texts = {name: json.dumps(matrix(["1", "0", "0", "1"]), indent=2).replace('"a"', f'"{name}"') for name in "wxyz"}
    (tmp_path / "w.json").write_text(texts["w"], "utf-16", newline="\r\n")
    (tmp_path / "x.json").write_text(texts["x"], "utf-8-sig")
    (tmp_path / "y.json").write_bytes(gzip.compress(f"{texts['y']}\n{texts['z']}".encode()))
    (tmp_path / "z.json").write_text(json.dumps(matrix()))
    settings = {"events": tmp_path / "*.json", "out": tmp_path / "results", "tables": TABLES}
    assert minutes(api.run(**settings), "downtime_h") == dict.fromkeys("wxyz", (1, 2))
    (tmp_path / "x.json").write_text(texts["x"][:-30])
    with pytest.raises(api.InputError, match="not valid JSON"):
        api.run(**settings)


@pytest.mark.parametrize(("first", "second"), [((0, 60), (60, 179)), ((30, 179), (0, 90)), ((0, 179), (50, 70))])
def test_saved_answers_that_overlap_do_not_cut_an_alert_short(tmp_path, first, second):
    for name, (start, end) in {"1.json": first, "2.json": second}.items():
        values = [[FIRST + 60 * at, "1"] for at in range(start, end + 1)]
        result = [{"metric": {"instance": "a", "alertstate": "firing"}, "values": values}]
        (tmp_path / name).write_text(json.dumps({"data": {"resultType": "matrix", "result": result}}))
    results = api.run(events=tmp_path / "*.json", out=tmp_path / "results", tables=TABLES)
    assert minutes(results, "downtime_h") == {"a": (1, 180)}


def test_nan_is_unobserved_and_one_series_does_not_end_another_s_outage(run):
    with serving(in_turn(matrix(["1", "0", "0", "1", "NaN", "+Inf"], ["1"] * 6))) as server:
        results = run(server.url, end="2025-03-01 00:06")
    assert minutes(results, "downtime_h", "unobserved_h") == {"a": (1, 2, 1)}


def test_samples_outside_the_range_that_was_asked_for_are_left_to_their_own_request():
    answer = SimpleNamespace(body=matrix(["1"] * 100))
    client = SimpleNamespace(address=str, ask=lambda *_: answer)
    (series,) = RangeQuery(client, "events", "up", 60_000).series((FIRST + 60) * 1000, (FIRST + 90 * 60) * 1000)
    assert series.times.tolist() == [(FIRST + 60 * at) * 1000 for at in range(1, 90)]


def test_values_give_the_numbers_other_meanings(run):
    with serving(in_turn(matrix(["1", "2", "2", "1"]))) as server:
        results = run(server.url, events={"values": {"state": {"up": [1], "down": [2]}}}, end="2025-03-01 00:04")
    assert minutes(results, "downtime_h") == {"a": (1, 2)}


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (matrix(["1"], warnings=["remote read failed"]), "only a part: remote read failed"),
        (matrix(["1"], isPartial=True), "only a part"),
        ({"status": "error", "error": "no"}, "not the result of a range query: no"),
        (matrix(["many"]), "other than plain samples"),
    ],
)
def test_a_doubtful_answer_stops_the_run_and_is_not_kept(run, tmp_path, answer, said):
    with serving(in_turn(answer)) as server, pytest.raises(api.RunError, match=said):
        run(server.url)
    assert not list(tmp_path.glob("results/fetched/**/*.parquet"))


def test_a_bad_query_is_the_user_s_to_mend(run, prometheus):
    with pytest.raises(api.InputError, match=r"parse error.*\nCorrect or narrow the query of \[events\]"):
        run(prometheus.url, "up{")
