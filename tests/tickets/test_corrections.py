"""The corrections table: what it does to the figures, and where people see it."""

import re
from pathlib import Path

import pytest
from werkzeug.test import Client

from fleetrel.api import InputError
from fleetrel.dashboard.declared import as_declared
from fleetrel.dashboard.explaining import explain
from fleetrel.dashboard.live.app import Dashboard
from fleetrel.dashboard.pages.view import View
from fleetrel.dashboard.subjects.tickets import corrections_card
from fleetrel.datasets.store import Store
from tests.tickets.looking import by_device, fates, issue, issues

LOG = """
    ticket_id,device_id,failed_at,restored_at,cause
    T1,a,03-01 10:00,03-09 11:00,fan
    T2,b,03-10 10:00,03-10 15:00,fan
    T3,b,03-20 10:00,03-20 13:00,fan
    T4,c,03-21 10:00,03-12 11:00,fan
    T5,d,03-22 10:00,2205-03-22 11:00,fan
    """
HEAD = "ticket_id,device_id,failed_at,action,new_failed_at,new_restored_at,new_kind,new_cause,reason,author\n"
CORRECTIONS = f"""{HEAD}t1,,,change,,03-01 12:00,,,closed late,night shift
T1,,,change,,03-01 11:00,,power,the meter says 11:00,
T2,,,strike,,,,,<b>false alarm</b>,duty desk
,B,03-20 10:00,change,,,planned,,agreed work,
T4,,,change,,03-21 12:00,,,day mistyped,
T5,,,strike,,,,,a test,
T9,,,strike,,,,,no such ticket,
T3,a,,strike,,,,,another device,
"""


def text_of(sections):
    return "\n".join(" | ".join(row) for section in sections for row in section.rows)


def test_corrections_beat_the_log_and_are_shown(run_log, tmp_path):
    results = run_log(
        LOG, CORRECTIONS, run={"tables": None, "start": None, "end": None, "batches": 3, "out": tmp_path / "out"}
    )
    assert by_device(results, "downtime_h", "planned_h") == {"a": (1, 0), "b": (0, 3), "c": (2, 0)}
    assert fates(results) == {"used": 3, "filtered": 2}
    assert results["outages"]["cause"].to_list() == ["power", "fan", "fan"]
    assert issues(results)["unmatched_correction"][0] == 2
    assert "corrections.csv, line 8" in issue(results, "unmatched_correction")["text"]

    explained = text_of(explain(results, "b", 10))
    assert "T2, 2025-03-10 10:00 to 2025-03-10 15:00 | struck | <b>false alarm</b> (duty desk)" in explained
    assert re.search(r"kind planned \| agreed work \| .*log_1.csv, line 4; .*corrections.csv, line 5", explained)
    assert "a test" in text_of(explain(results, "d", 10))
    assert "end 2025-03-01 11:00; cause power (was fan)" in text_of(explain(results, "T1", 10))
    view = View(as_declared(results))
    assert [len(corrections_card(view, device).blocks[0].rows) for device in (None, "b")] == [6, 2]
    page = Client(Dashboard(Store(str(tmp_path / "out")))).get("/device?id=b").text
    for html in (page, Path(results.report).read_text(encoding="utf-8")):
        assert "&lt;b&gt;false alarm&lt;/b&gt;" in html and "duty desk" in html


def test_a_strike_holds_on_later_nights_and_a_removed_one_does_not(run_log, tmp_path):
    head, out = "ticket,device,start,end\n", {"out": tmp_path / "out"}
    nights = [f"{head}T1,a,03-02 00:00,\nT2,a,03-01 00:00,03-01 01:00\n", f"{head}T1,a,03-02 00:30,03-03 00:30\n"]
    strike = f"{HEAD},a,03-02 00:00,strike,,,,,false alarm,\n"
    results = run_log(nights, strike, run=out)
    assert (by_device(results, "downtime_h"), issues(results)) == ({"a": 1}, {})
    # The start by which this one names its row is no longer the ticket's.
    results = run_log(nights, f"{HEAD},a,03-02 00:00,change,,,partial,,slow only,\n", run=out)
    assert (by_device(results, "downtime_h"), list(issues(results))) == ({"a": 25}, ["unmatched_correction"])


def test_parsed_files_are_not_reused_with_other_corrections(run_fleet, write, tmp_path):
    log = write("log.csv", LOG.replace(",03-", ",2025-03-"))
    for ticket, left in (("T1", {"b"}), ("T2", {"a", "b"})):
        corrections = write(f"{ticket}.csv", f"ticket_id,action,reason\n{ticket},strike,test\nT5,strike,test\n")
        results = run_fleet(failures=log, corrections=corrections, out=tmp_path / "out", tables=["devices"])
        assert set(by_device(results, "failures")) == left


def test_outages_of_events_are_corrected_by_device_and_start(run_fleet, write):
    events = [("a", 2, "down"), ("a", 4, "up"), ("a", 6, "down"), ("b", 2, "down"), ("b", 9, "up")]
    log = write("events.csv", "device,at,state\n" + "".join(f"{d},2025-03-0{day},{s}\n" for d, day, s in events))
    rows = ",a,2025-03-02,strike,,,,,probe fault,\n,a,2025-03-06,change,,2025-03-07,,,the up was lost,\n"
    results = run_fleet(events=log, corrections=write("corrections.csv", HEAD + rows), batches=2)
    assert (by_device(results, "downtime_h"), fates(results)) == ({"a": 24, "b": 168}, {"used": 3, "filtered": 2})
    assert "probe fault" in text_of(explain(results, "a", 10))
    assert not any('"up"' in warning for warning in results.manifest["warnings"])


def test_a_correction_is_of_the_whole_outage_though_some_of_it_was_unobserved(run_fleet, write):
    states = {2: "down", 3: "unknown", 5: "down", 6: "up"}
    events = "".join(f"{device},2025-03-0{day},{state}\n" for device in "abcd" for day, state in states.items())
    said = {"a": "strike,,,", "b": "change,,2025-03-04,", "c": "change,,,partial"}
    rows = "".join(f",{device},2025-03-02,{action},,why,\n" for device, action in said.items())
    inputs = {"events": write("log.csv", "device,at,state\n" + events), "corrections": write("own.csv", HEAD + rows)}
    results = run_fleet(**inputs, tables=["devices"])
    assert by_device(results, "failures", "downtime_h", "mttr_h", "partial_failures") == {
        "a": (0, 0, None, 0),
        "b": (1, 48, 48, 0),
        "c": (0, 0, None, 1),
        "d": (1, 48, 96, 0),
    }
    assert fates(results) == {"used": 11, "filtered": 3, "superseded": 2}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",a,,strike,,,,,why,", "line 2: the correction does not say which rows"),
        ("T1,,,change,,,,,why,", "changes nothing"),
        ("T1,,,change,03-02 00:00,03-01 00:00,,,why,", "end before it starts"),
        ("T1,,,strike,,,,,,", "the reason is blank"),
        ("T1,,,delete,,,,,why,", "not one of strike, change"),
    ],
)
def test_a_correction_that_makes_no_sense_stops_the_run(run_log, row, message):
    with pytest.raises(InputError, match=message):
        run_log(LOG, f"{HEAD}{row}\n")
