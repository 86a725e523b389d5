"""Paged JSON, against a small server that pages in each way and fails in many."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from fleetrel import api
from fleetrel.api.running import Fleet
from fleetrel.datasets.store import Store
from fleetrel.scheduler.execution import Setup
from tests.feeds.fleets import Notes
from tests.sources.small_server import Reply, in_turn, serving

pytestmark = pytest.mark.usefixtures("waits")

WINDOW = {"start": "2025-03-01", "end": "2025-04-01"}
ROWS = [{"id": at, "device": f"sw{at}", "failed_at": "2025-03-02 10:00", "restored_at": None} for at in range(7)]


def settings(server, **keys):
    return {"sources": {"desk": {"type": "http", "url": server.url}}, "failures": {"source": "desk", **keys}, **WINDOW}


@pytest.fixture
def fetch(tmp_path):
    """The ids that a server's answers give, and the doubts, with no run."""

    def fetch(answer, **keys):
        with serving(answer) as server:
            request = Fleet(None, settings(server, **keys)).request(Setup(Store(tmp_path), None, Notes()))()
        return list(map(int, re.findall(rb'"id": (\d+)', request.files["failures"][0].read()))), request.issues

    return fetch


def paged(shape, size=3):
    """A server whose `shape` makes a page from its rows, and from the number of the next row if there is one."""

    def answer(request):
        at = int(request.params.get("at", 0)) + (int(request.params.get("p", 1)) - 1) * size
        return shape(ROWS[at : at + size], at + size if at + size < len(ROWS) else None)

    return answer


@pytest.mark.parametrize(
    ("shape", "keys"),
    [
        (lambda rows, at: {"count": 7, "next": at and f"/rows?at={at}", "results": rows}, {}),
        (lambda rows, at: {"value": rows} | ({"@odata.nextLink": f"?at={at}"} if at else {}), {}),
        (lambda rows, at: {"items": rows, "links": [{"rel": "next", "href": f"?at={at}"}] * bool(at)}, {}),
        (lambda rows, at: Reply(rows, headers={"Link": f'<?at={at}&f=a,b>;rel="next"'} if at else {}), {}),
        (lambda rows, at: {"d": {"rows": rows, "then": at and f"?at={at}"}}, {"next": "d.then"}),
        (lambda rows, at: {"total": 7, "issues": rows}, {"offset": "at", "params": {"limit": 100}}),
        (lambda rows, at: {"count": len(rows), "a": rows or None, "b": []}, {"offset": "at", "records": "a"}),
        (lambda rows, at: {"meta": {"total_pages": 3}, "data": rows or ROWS[-1:]}, {"page": "p"}),
        (lambda rows, at: {"data": rows, "meta": {"next_cursor": at}}, {"cursor": "at"}),
        (lambda rows, at: {"data": rows, "after": at or 7, "has_more": bool(at)}, {"cursor": "at", "next": "after"}),
        (lambda rows, at: {"data": rows, "after": at or 7}, {"cursor": "at", "next": "after"}),
    ],
)
def test_every_way_of_paging_gives_every_row_once(fetch, shape, keys):
    assert fetch(paged(shape), **keys) == (list(range(7)), [])


@pytest.mark.parametrize(
    ("answer", "keys", "said"),
    [
        (paged(lambda rows, at: {"total": 7, "rows": rows}), {}, "tells of 7 rows, but only 3 came.\nSay how"),
        (paged(lambda rows, at: {"total": 9, "rows": rows}), {"offset": "at"}, "tells of 9 rows, but only 7"),
        (paged(lambda rows, at: {"nextPageToken": "x", "rows": rows}), {}, r'more follows \("nextPageToken"\)'),
        (paged(lambda rows, at: {"isLast": False, "rows": rows}), {"cursor": "at"}, "more follows"),
        (paged(lambda rows, at: {"pages": 3, "rows": rows}), {}, "more follows"),
        (paged(lambda rows, at: rows), {"offset": "skip"}, "in a circle"),
        (paged(lambda rows, at: {"next": "?at=0", "rows": rows}), {}, "in a circle"),
        (in_turn({"next": "?at=3", "rows": ROWS[:3]}, {"note": "busy"}), {}, 'no list "rows"'),
        (in_turn({"next": "?at=3", "rows": ROWS[:3]}, Reply(ROWS, cut=9)), {}, "broke off"),
        (in_turn({"result": [], "error": {"message": "Transaction cancelled"}}), {}, "Transaction cancelled"),
        (in_turn({"rows": [], "success": False}), {}, "tells of an error"),
        (in_turn(Reply({"issues": []}, headers={"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"})), {}, "the token"),
        (in_turn({"incidents": [], "maintenance": ROWS}), {}, 'Its lists are "incidents", "maintenance"'),
        (in_turn(ROWS), {"key": "number"}, 'has no "number"'),
        (in_turn(ROWS), {"key": "failed_at"}, "two different rows"),
    ],
)
def test_a_short_or_failed_answer_stops_the_run_and_keeps_nothing(fetch, tmp_path, answer, keys, said):
    with pytest.raises(api.RunError, match=said):
        fetch(answer, **{"key": "id"} | keys)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_no_page_is_asked_for_after_an_only_one_that_has_no_next(fetch):
    answers = in_turn({"count": 7, "next": None, "results": ROWS}, Reply({"detail": "Invalid page."}, status=404))
    assert fetch(answers, page="page") == (list(range(7)), [])


@pytest.mark.parametrize(("table", "left"), [("failures", 7), ("inventory", 3)])
def test_a_row_that_the_server_drops_stays_in_a_log_and_leaves_the_inventory(tmp_path, table, left):
    with serving(in_turn(ROWS, ROWS[:3])) as server:
        stated = {"sources": settings(server)["sources"], table: {"source": "desk", "key": "id"}}
        requests = [Fleet(None, stated).request(Setup(Store(tmp_path), None, Notes()))() for _ in range(2)]
    assert [request.files[table][0].read().count(b'"id"') for request in requests] == [7, left]


def test_a_row_that_slips_between_pages_is_found_by_another_pass(fetch):
    slipped = [{"total": 7, "rows": ROWS[:3]}, {"total": 6, "rows": ROWS[4:]}, {"total": 6, "rows": []}]
    ids, _ = fetch(in_turn(*slipped, {"total": 6, "rows": ROWS[1:]}, {"rows": []}), offset="at", key="id")
    assert ids == [1, 2, 3, 4, 5, 6]


def test_a_full_page_with_no_word_of_others_and_an_empty_answer_are_doubted(fetch):
    assert "exactly 7 rows" in fetch(in_turn(ROWS), params={"limit": 7})[1][0].text
    assert "no row at all" in fetch(in_turn([]))[1][0].text
    assert fetch(in_turn(ROWS), params={"limit": 8})[1] == []


def test_a_next_link_to_another_host_is_followed_without_the_token(tmp_path, monkeypatch):
    monkeypatch.setenv("DESK_TOKEN", "s3cret")
    with serving(in_turn({"rows": ROWS[3:]})) as other, serving(in_turn({"rows": ROWS[:3], "next": other.url})) as desk:
        stated = settings(desk, key="id")
        stated["sources"]["desk"]["token_env"] = "DESK_TOKEN"
        assert api.run(out=tmp_path, tables=["devices"], **stated)["devices"].height == 7
    assert [request.headers.get("authorization") for request in desk.requests + other.requests] == [
        "Bearer s3cret",
        None,
    ]
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_night_after_night_only_updates_are_asked_for_and_nothing_is_lost(tmp_path):
    def night(*replies, **params):
        server.answer = in_turn(*replies)
        keys = {"key": "id", "records": "data.rows", "params": {"updated": "{since}", **params}}
        stated = settings(server, columns={"ticket_id": "id"}, **keys) | {"service": {"keep_runs": 1}}
        results = api.run(out=tmp_path, tables=["devices"], progress=notes, **stated)
        return results.run_id, results["devices"]["restorations"].sum(), results["devices"].height

    notes, closed = Notes(), ROWS[0] | {"restored_at": "2025-03-20 10:00"}
    with serving(None) as server:
        first = night(Reply(status=429, headers={"Retry-After": 3}), {"data": {"rows": ROWS}})
        assert (first[1:], server.requests[-1].params) == ((0, 7), {"updated": "1971-01-01T00:00:00Z"})
        assert night({"data": {"rows": ROWS[5:]}}, limit=50)[1:] == (0, 7)
        since = datetime.fromisoformat(server.requests[-1].params["updated"])
        assert timedelta(days=1) <= datetime.now(UTC) - since < timedelta(days=1, minutes=5)
        second = night({"data": {"rows": [closed]}})
        assert (second[1:], notes.heard[-1]) == (
            (1, 7),
            "[failures] from desk: 1 row in 1 page, 1 of them new or changed; 7 are kept.",
        )
        assert night({"data": {"rows": []}}) == night({"data": {"rows": [closed]}}) == second
        assert night({"data": {"rows": ROWS[:2]}}, site="north")[1:] == (0, 2)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"params": {"updated": "{since}"}}, "needs key"),
        ({"offset": "a", "cursor": "b"}, "keep one of"),
        ({"params": {"api_key": "s3cret"}}, "name that in token_env"),
        ({"query": "select"}, "Give the path as endpoint"),
    ],
)
def test_a_mistake_in_the_settings_is_named(fetch, keys, said):
    with pytest.raises(api.InputError, match=said) as caught:
        fetch(None, **keys)
    assert "s3cret" not in str(caught.value)


def recipe(title, server):
    page = (Path(__file__).parents[2] / "docs/sources.md").read_text()
    text = re.search(rf"### {title}\n\n```toml\n(.*?)```", page, re.S)[1]
    return re.sub(r'url = ".*"', f'url = "{server.url}"', text)


def servicenow(request):
    def both(value, shown=None):
        return {"display_value": shown or value, "value": value}

    at = int(request.params.get("sysparm_offset", 0))
    row = {
        "sys_id": both(f"{at:032x}"),
        "cmdb_ci": both("f" * 32, "sw1"),
        "type": both(*[("outage", "Outage"), ("planned", "Planned Outage")][at]),
        "begin": both(f"2025-03-0{at + 2} 10:00:00", f"0{at + 2}/03/2025 12:00:00"),
        "end": both(f"2025-03-0{at + 2} 13:00:00", f"0{at + 2}/03/2025 15:00:00"),
        "sys_updated_on": both("2025-03-09 10:00:00", "09/03/2025 12:00:00"),
    }
    link = {} if at else {"Link": f'<{request.path}?sysparm_offset=1>;rel="next"'}
    return Reply({"result": [row]}, headers={"X-Total-Count": 2, **link})


def jira(request):
    last = "nextPageToken" in request.params
    fields = {
        "created": "2025-03-02T12:00:00.000+0200",
        "resolutiondate": "2025-03-02T15:00:00.000+0200",
        "status": {"name": "Cancelled" if last else "Done"},
        "priority": {"name": "High"},
        "customfield_10050": "sw2" if last else "sw1",
    }
    issue = {"id": f"100{last:d}", "key": f"OPS-{last:d}", "fields": fields}
    return {"issues": [issue], "isLast": last} | ({} if last else {"nextPageToken": "Ch0j"})


def netbox(request):
    at = int(request.params.get("offset", 0))
    kind = {"id": 4, "model": "EX4300"}
    device = {"id": at + 1, "url": f"/api/dcim/devices/{at + 1}/", "name": f"sw{at + 1}", "device_type": kind}
    return {"count": 2, "next": None if at else f"{request.path}?offset=1", "previous": None, "results": [device]}


@pytest.mark.parametrize(("title", "answer"), [("ServiceNow", servicenow), ("Jira", jira)])
def test_the_manual_s_recipes_work_as_they_stand(tmp_path, monkeypatch, title, answer):
    for variable in ("SERVICENOW_PASSWORD", "JIRA_TOKEN", "NETBOX_TOKEN"):
        monkeypatch.setenv(variable, "s3cret")
    with serving(answer) as desk, serving(netbox) as register:
        (tmp_path / "fleet.toml").write_text(recipe(title, desk) + recipe("NetBox", register))
        results = api.run(
            tmp_path, out=tmp_path / "out", tables=["devices", "outages"], timezone="Asia/Tokyo", **WINDOW
        )
    devices = results["devices"].select("device_id", "model", "failures", "downtime_h").rows()
    assert devices == [("sw1", "EX4300", 1, 3), ("sw2", "EX4300", 0, 0)]
    assert results["outages"]["started_at"].min() == datetime(2025, 3, 2, 10, tzinfo=UTC)
    assert "partial_export" not in str(results.manifest)
    assert register.requests[0].headers["authorization"] == "Token s3cret"
