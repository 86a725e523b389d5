"""Zabbix as a source, on answers recorded from a real Zabbix 6.0 with synthetic hosts.

With ZABBIX=live in the environment they come from a real one, and with ZABBIX=record they are also saved.
"""

import contextlib
import copy
import gzip
import json
import os
import random
import time
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from fleetrel import api
from fleetrel.datasets.sources.zabbix.maintenance import Maintenances
from fleetrel.datasets.sources.zabbix.problems import ProblemFetch
from tests.servers import wait_for
from tests.service.rig import At
from tests.sources.small_server import serving
from tests.sources.zabbix_server import ZONE, zabbix

MODE, RECORDING = os.environ.get("ZABBIX"), Path(__file__).with_name("zabbix-answers.json.gz")
TOKEN, HOUR, DAY = "0123-s3cret", 3600, 86_400
SCOPES = [{"tag": "scope", "value": value} for value in ("availability", "performance")]


def at(day, hour):
    """A time in March 2025, whose 2nd and 9th are Sundays. Day 0 is the last of February."""
    return int(datetime(2025, 3, 1, tzinfo=ZoneInfo(ZONE)).timestamp() + (day - 1) * DAY + hour * HOUR)


def problem(host, key, start, end=None):
    return [(host, key, start, 1), *([(host, key, end, 0)] if end else [])]


def build_fleet(real):
    """Make the hosts and a token that may only read them. Returns the token, and the ids of things by name."""
    ids = {name: real.create("hostgroup", name=name) for name in ("Sites", "Sites/Kyiv", "Sites/Lviv", "Lab")}
    rights = [{"id": id, "permission": 2} for id in ids.values()]
    readers = [{"usrgrpid": real.create("usergroup", name="Readers", rights=rights)}]
    user = real.create("user", username="reader", passwd="Tr1cky-en0ugh", roleid=1, usrgrps=readers)
    token = real.call("token.generate", [real.create("token", name="nightly", userid=user)])[0]["token"]
    groups = {"sw1": "Sites/Kyiv", "sw2": "Sites/Lviv", "idle": "Sites/Lviv", "gone": "Sites/Lviv", "lab": "Lab"}
    for host, group in (groups | {"off": "Sites/Lviv"}).items():
        facts = {"inventory_mode": 0, "inventory": {"model": "X1", "location": "Rack 4"}} if host == "sw1" else {}
        own = {"groups": [{"groupid": ids[group]}], "tags": [{"tag": "role", "value": host[:2]}], **facts}
        ids[host] = real.create("host", host=host, name=f"{host}, floor 2", status=int(host == "off"), **own)
        for key in ("down", "disk", "link"):
            real.create("item", hostid=ids[host], name=key, key_=key, type=2, value_type=3, history="9125d")
        for key, severity, tags in (("down", 5, SCOPES), ("disk", 2, [{"tag": "duration", "value": "long"}])):
            rule = {"expression": f"last(/{host}/{key})=1", "priority": severity, "tags": tags}
            ids[host, key] = real.create("trigger", description=key, **rule)
    both = "last(/sw1/link)=1 or count(/sw2/link,#1)>5"
    real.create("trigger", description="link", expression=both, priority=4, tags=SCOPES)
    sundays = {"timeperiod_type": 3, "every": 1, "dayofweek": 64, "start_time": 2 * HOUR, "period": 2 * HOUR}
    terms = {
        "groups": [{"groupid": ids["Sites"]}],
        "timeperiods": [sundays],
        "tags": [{"tag": "scope", "value": "avail"}],
    }
    ids["sundays"] = real.create("maintenance", name="Sundays", active_since=at(0, 0), active_till=at(20, 0), **terms)
    return token, ids


def first_night(real, ids):
    real.send(
        *problem("sw1", "down", at(-9, 0), at(-9, 5)),  # Before the window.
        *problem("sw1", "down", at(0, 23), at(1, 2)),  # Across its start.
        *problem("sw1", "disk", at(2, 3), at(2, 3.5)),  # Its tags are not the maintenance's.
        *problem("sw1", "link", at(4, 10), at(4, 11)),  # Of both switches.
        *problem("sw1", "down", at(10, 20)),
        *problem("sw2", "down", at(2, 3), at(2, 5.5)),  # One hour under maintenance, and one and a half over.
        *problem("sw2", "down", at(9, 1), at(9, 3)),  # It began before the maintenance.
        *problem("gone", "down", at(5, 0), at(5, 3)),
        *problem("gone", "down", at(10, 23)),
        *problem("idle", "disk", at(10, 22)),
        *problem("lab", "down", at(5, 0), at(5, 9)),
    )


def second_night(real, ids):
    real.send(("sw1", "down", at(11, 6), 0), *problem("idle", "down", at(3, 0), at(3, 1)))  # As from a late proxy.
    real.call("trigger.update", {"triggerid": ids["idle", "disk"], "status": 1})
    real.create("host", host="new", groups=[{"groupid": ids["Sites"]}])  # It adds no time to the past.
    # After its recovery, which must not spoil the row.
    events = real.call("event.get", {"objectids": ids["sw1", "down"], "value": 1})
    real.call("event.acknowledge", {"eventids": [event["eventid"] for event in events], "action": 2})
    real.call("host.delete", [ids["gone"]])
    real.call("maintenance.delete", [ids["sundays"]])
    # As the housekeeper does in the end.
    real.database.sql(f"DELETE FROM events WHERE objectid = {ids['sw2', 'down']}")


def random_schedules(real):
    """Hosts with a random schedule each, and what the server itself then makes of them."""
    rng, now = random.Random(1), int(time.time())
    group = [{"groupid": real.create("hostgroup", name="Scheduled")}]
    hosts = real.call("host.create", [{"host": f"h{number}", "groups": group} for number in range(300)])["hostids"]
    schedules = []
    for host in hosts:
        weekdays, months = {"dayofweek": rng.randint(1, 127)}, {"month": rng.randint(1, 4095) | rng.randint(1, 4095)}
        period = rng.choice(
            [
                {"timeperiod_type": 2, "every": rng.randint(1, 7)},
                {"timeperiod_type": 3, "every": rng.randint(1, 3), **weekdays},
                {"timeperiod_type": 4, "every": rng.randint(1, 5), **weekdays, **months},
                {"timeperiod_type": 4, "day": rng.randint(1, 31), **months},
            ]
        )
        hours = rng.randint(1, 600 if period["timeperiod_type"] == 4 else 40)
        period |= {"start_time": rng.randint(0, 23) * HOUR, "period": hours * HOUR}
        if rng.random() < 0.1:
            period = {"timeperiod_type": 0, "start_date": now - rng.randint(-9, 40) * HOUR - 1800, "period": 20 * HOUR}
        active = {"active_since": now - rng.randint(1, rng.choice([99, 3000])) * HOUR, "active_till": now + DAY}
        schedules.append({"name": host, "hosts": [{"hostid": host}], "timeperiods": [period], **active})
    real.call("maintenance.create", schedules)
    if (left := HOUR - time.time() % HOUR) < 90:  # Periods begin and end on the hour.
        time.sleep(left + 1)

    def under_maintenance():
        found = real.call("host.get", {"hostids": hosts, "output": ["hostid"], "filter": {"maintenance_status": 1}})
        return [host["hostid"] for host in found]

    with real.serving():
        judged = wait_for(under_maintenance, "the server's timer")
    details = dict.fromkeys(("output", "selectTimeperiods", "selectTags"), "extend")
    items = real.call("maintenance.get", details | {"selectHosts": ["hostid"], "selectGroups": ["name"]})
    return {"now": int(time.time()), "schedules": items, "hosts": hosts, "under_maintenance": judged}


class Relay:
    """Answers as Zabbix did on the night at hand."""

    def __init__(self, real, recorded):
        self.real, self.recorded, self.night, self.token = real, recorded, "first", None

    def __call__(self, request):
        body = request.body
        if body["method"] != "apiinfo.version" and body.get("auth") != TOKEN:
            body = body | {"params": {}}
        params = {name: "recently" if name == "time_from" else value for name, value in body["params"].items()}
        key = json.dumps([self.night, body["method"], params, body.get("auth") == TOKEN], sort_keys=True)
        if self.real and key not in self.recorded:
            self.recorded[key] = self.real.post(body | ({"auth": self.token} if body.get("auth") == TOKEN else {}))
        assert key in self.recorded, "this was never asked of the real one; run with ZABBIX=record"
        return copy.deepcopy(self.recorded[key])


def run(out, answer, to=11, start="2025-03-01", token=TOKEN, failures=None, **connection):
    with serving(answer) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ZABBIX_TOKEN", token)
        patch.setenv("no_proxy", "*")
        source = {"type": "zabbix", "url": server.url, "former_url": "http://127.0.0.1", "token_env": "ZABBIX_TOKEN"}
        results = api.run(
            sources={"monitor": source | {"groups": "Sites", "page_size": 3, "retries": 0} | connection},
            failures={"source": "monitor", **(failures or {})},
            inventory={"source": "monitor"},
            start=start,
            end=f"2025-03-{to}",
            timezone=ZONE,
            group_by=["group.Sites"],
            out=out,
            progress=(progress := At()),
            tables=["devices", "groups", "outages"],
        )
    results.notes, results.asked = progress.notes, [request.body for request in server.requests]
    return results


def hours(results):
    rows = results["devices"].select("device_id", "failures", "downtime_h", "planned_h").rows()
    return {host: tuple(figures) for host, *figures in rows if host != "new"}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Runs of two nights into one store, and the relay, which can answer again as on either."""
    out, runs = tmp_path_factory.mktemp("results"), {}
    with contextlib.ExitStack() as stack:
        real = stack.enter_context(zabbix(tmp_path_factory.mktemp("zbx"))) if MODE else None
        relay = Relay(real, {} if real else json.loads(gzip.decompress(RECORDING.read_bytes())))
        with contextlib.ExitStack() as server:
            if real:
                relay.token, ids = build_fleet(real)
                server.enter_context(real.serving())
                first_night(real, ids)
            runs["first"] = run(out, relay)
            with pytest.raises(api.RunError) as runs["wrong token"]:
                run(out, relay, token="wr0ng-s3cret")
            relay.night = "second"
            if real:
                second_night(real, ids)
            runs["second"] = run(out, relay, 12)
            relay.night = "earlier"
            runs["earlier"] = run(out, relay, 12, "2025-02-01")
        if real:
            relay.recorded["schedules"] = random_schedules(real)
    if MODE == "record":
        RECORDING.write_bytes(gzip.compress(json.dumps(relay.recorded, indent=0).encode(), mtime=0))
    relay.real, relay.night = None, "first"
    return runs | {"relay": relay, "out": out}


FIRST_NIGHT = {"gone": (2, 4, 0), "idle": (1, 2, 0), "sw1": (3, 7.5, 0), "sw2": (3, 4.5, 1)}


def test_the_planted_problems_give_their_downtime_and_the_hosts_their_attributes(nights):
    first = nights["first"]
    assert hours(first) == FIRST_NIGHT
    sw1 = first["devices"].row(2, named=True)
    assert [sw1[name] for name in ("model", "location", "group.Sites", "tag.role")] == ["X1", "Rack 4", "Kyiv", "sw"]
    assert [(row["code"], row["subject"]) for row in first.manifest["data_issues"]] == [("severity", "severity")]
    assert "[failures] has 9 problems from monitor; 9 new or changed." in first.notes


def test_the_next_night_has_late_closings_and_what_zabbix_has_forgotten(nights):
    second = nights["second"]
    assert hours(second) == {"gone": (2, 28, 0), "idle": (2, 27, 0), "sw1": (3, 13.5, 0), "sw2": (3, 4.5, 1)}
    assert second["groups"].filter(level="fleet")["exposure_h"].to_list() == [4 * 11 * 24]
    assert "[failures] has 10 problems from monitor; 4 new or changed." in second.notes
    assert any(note.startswith("1 host is deleted") and note.endswith("gone.") for note in second.notes)
    assert ("unknown_end", 2) in [(row["code"], row["rows"]) for row in second.manifest["data_issues"]]
    asked = [body["params"] for body in second.asked if body["method"] == "event.get"]
    assert all("eventids" in own or "time_from" in own or own["eventid_from"] != "0" for own in asked)
    assert hours(nights["earlier"]) == hours(second) | {"sw1": (5, 19.5, 0)}
    assert not any(b"s3cret" in path.read_bytes() for path in nights["out"].rglob("*") if path.is_file())


def test_problems_are_chosen_by_any_value_of_a_tag_and_maintenance_can_be_ignored(nights, tmp_path):
    chosen = run(tmp_path / "a", nights["relay"], failures={"tags": {"scope": "availability"}, "maintenance": False})
    assert hours(chosen) == FIRST_NIGHT | {"idle": (0, 0, 0), "sw1": (2, 7, 0), "sw2": (3, 5.5, 0)}
    misspelt = run(tmp_path / "b", nights["relay"], failures={"tags": {"scope": "availabilty"}})
    assert "role = sw; scope = availability; scope" in str(misspelt.manifest["data_issues"])


def test_a_schedule_that_is_edited_later_does_not_change_the_past(nights, tmp_path):
    relay = nights["relay"]

    def edited(request):
        if request.body["method"] == "maintenance.get":
            relay.night = "first"
            answer = relay(request)
            answer["result"][0]["timeperiods"][0] |= {"dayofweek": "1", "start_time": str(19 * HOUR)}
            return answer
        relay.night = "second"
        return relay(request)

    run(tmp_path, relay)
    try:
        # Mondays from 19:00 would cover the start of the problem that sw1 has open.
        assert hours(run(tmp_path, edited, 12)) == hours(nights["second"])
    finally:
        relay.night = "first"


def test_maintenance_is_worked_out_as_the_server_does(nights):
    seen = nights["relay"].recorded["schedules"]
    ours = Maintenances(seen["schedules"], "groups", ZoneInfo(ZONE))
    # Until a new schedule first comes due, the server also runs a period that is not in it, from the day before.
    hosts = {
        own["hosts"][0]["hostid"]
        for own in seen["schedules"]
        if int(own["active_since"]) + int(own["timeperiods"][0]["period"]) <= seen["now"]
    }
    covered = {id for id in hosts if ours.cover({"id": id, "groups": []}, [], seen["now"], 0)}
    assert covered == hosts.intersection(seen["under_maintenance"])
    assert 30 < len(covered) < len(hosts) - 30


def newer(relay, version, *, header_passed=True):
    """A stand-in for a later version: the answers of 6.0, behind that version's names and its way with tokens."""

    def answer(request):
        body, bearer = request.body, request.headers.get("authorization", "").removeprefix("Bearer ")
        if body["method"] == "apiinfo.version":
            return (
                {"error": {"data": "must be called without auth"}} if bearer or "auth" in body else {"result": version}
            )
        if version >= "7.2" and {"auth", "selectGroups", "select_acknowledges"} & {*body, *body["params"]}:
            return {"error": {"data": "unexpected parameter"}}
        old = json.dumps(body).replace("selectHostGroups", "selectGroups")
        old = old.replace("selectAcknowledges", "select_acknowledges" if version >= "7" else "unknown")
        request.body = ({"auth": bearer} if header_passed and version >= "6.4" else {}) | json.loads(old)
        if request.body.get("auth") != TOKEN:
            return {"error": {"data": "Not authorized."}}
        return json.loads(json.dumps(relay(request)).replace('"groups"', '"hostgroups"'))

    return answer


@pytest.mark.parametrize(("version", "passed"), [("6.2.9", True), ("6.4.1", True), ("7.0.9", False), ("7.4.0", True)])
def test_each_version_gets_its_token_its_own_way(nights, tmp_path, version, passed):
    assert hours(run(tmp_path, newer(nights["relay"], version, header_passed=passed))) == FIRST_NIGHT


def test_a_refused_or_short_answer_is_an_error_and_keeps_nothing_short(nights, tmp_path):
    relay, refusal = nights["relay"], str(nights["wrong token"].value)
    assert ("Check the API token" in refusal, "s3cret" in refusal) == (True, False)

    def spoilt(when, answer):
        return lambda request: answer if when(request.body["method"], request.body["params"]) else relay(request)

    def later_page(_, params):
        return "limit" in params and params["eventid_from"] != "0"

    for answer, words in [
        (spoilt(later_page, {"result": []}), "counts 9 problems and gave 3"),
        (spoilt(later_page, {"error": {"data": f"SQL failed for {TOKEN}"}}), r"SQL failed for \*\*\*"),
        (spoilt(later_page, {"result": [{"message": "hello"}]}), "not what Zabbix gives"),
        (spoilt(lambda _, params: params.get("output") == ["hostid"], {"result": []}), "counts 5 hosts and lists 0"),
        (spoilt(lambda method, _: method == "apiinfo.version", {"result": "5.0.1"}), "older than 6.0"),
        (newer(relay, "7.4.0", header_passed=False), "passes the Authorization header"),
    ]:
        with pytest.raises(api.RunError, match=words):
            run(tmp_path, answer)
    with pytest.raises(api.InputError, match='sees no host group "Site"'):
        run(tmp_path, relay, groups="Site")
    assert hours(run(tmp_path, relay)) == FIRST_NIGHT


def test_a_recent_problem_that_is_over_is_asked_for_again_in_case_it_was_edited():
    event = {"eventid": "5", "objectid": "1", "clock": "1000", "r_eventid": "6", "name": "down", "severity": "5"}
    event |= {"hosts": [], "tags": [], "acknowledges": [], "relatedObject": None}

    def event_pages(first_id, time_from=0, **_):
        return [[event]] if first_id <= 5 and time_from <= 1000 else []

    server = SimpleNamespace(
        version=(6, 0),
        count=lambda *_, **__: 0,
        event_pages=event_pages,
        by_ids=lambda _, ids, **__: [[{"eventid": "6", "clock": "1100"}]] if ids else [],
    )
    fetch = ProblemFetch(server, None, {}, None, {}, last=2000, now=3000, newest_id=5)
    asked = {since: [own["id"] for own in fetch.changes(0, since, lambda *_: None)] for since in (900, 1500)}
    assert asked == {900: ["5"], 1500: []}
