"""The rules for tickets, each on a small log that shows it and on an ordinary one that it must leave alone."""

import tomllib

import pytest

from fleetrel.api import InputError
from fleetrel.schemas.plan import Plan
from fleetrel.worker.tickets.tasks import breakdowns
from tests.tickets.looking import by_device, fates, issue, issues

VERSIONS = """
    number,cmdb_ci,state,priority,opened_at,resolved_at,sys_updated_on
    INC1,a,New,P1,03-01 10:00,,03-01 10:01
    INC1,a,Canceled,P1,03-01 10:00,,03-01 10:30
    INC2,b,New,P1,03-10 10:00,,03-10 10:01
    INC2,b,Resolved,P3,03-10 10:00,03-11 10:00,03-11 10:00
    INC3,c,New,P3,03-30 10:00,,03-30 10:01
    INC3,c,Resolved,P1,03-30 10:00,03-30 11:00,03-30 11:00
    INC4,d,Canceled,P1,03-20 10:00,,03-20 10:01
    INC4,d,Resolved,P1,03-20 10:00,03-20 12:00,03-21 10:00
    """


def remedy(results, code):
    return tomllib.loads(issue(results, code)["remedy"])["failures"]


@pytest.mark.parametrize("keep", [{}, {"state": ["New", "Resolved"]}])
def test_a_ticket_whose_latest_version_is_cancelled_is_filtered(run_log, keep):
    results = run_log(VERSIONS, keep=keep, run={"batches": 8})
    assert by_device(results, "downtime_h") == {"b": 24, "c": 1, "d": 2}
    assert fates(results) == {"used": 3, "filtered": 2 + bool(keep), "superseded": 3 - bool(keep)}
    assert not issues(results)


def test_cancellations_with_no_times_of_update(run_log):
    # T1 is cancelled further down its file, and the row of b in the next. T3 only duplicates T2, which is live.
    first = """
        ticket,device,start,end,status
        T1,a,03-02 00:00,,Open
        T1,a,03-02 00:00,,Void
        ,b,03-03 00:00,,Open
        T2,c,03-31 00:00,,Open
        T3,c,03-31 00:00,,Duplicate
        ,d,03-31 12:00,,Open
        ,d,03-31 12:00,,Duplicate
        T4,,never,,CAN
        """
    results = run_log([first, "ticket,device,start,end,status\n,b,03-03 00:00,,7 - Cancelled\n"])
    assert by_device(results, "downtime_h") == {"c": 24, "d": 12}
    assert fates(results) == {"used": 2, "filtered": 7}


def test_values_beat_the_known_words(run_log):
    log = "device,start,end,status\na,03-02 00:00,03-02 01:00,Duplicate\nb,03-03 00:00,,8\nc,03-04 00:00,,7\n"
    results = run_log(log, values={"status": {"real": "Duplicate", "cancelled": 8, "closed": 7}})
    assert by_device(results, "failures", "downtime_h") == {"a": (1, 1), "c": (1, 0)}


UNKNOWN = """
    device,status,start,resolved,closed
    a,Closed,03-02 00:00,03-02 02:00,03-07 00:00
    b,Pending,03-03 00:00,?,03-08 00:00
    c,Completed,03-04 00:00,,
    d,,03-05 00:00,Unknown,
    e,In progress,03-31 00:00,ongoing,
    """


def test_an_unknown_end_is_a_failure_and_nothing_more(run_log):
    results = run_log(UNKNOWN)
    figures = by_device(results, "failures", "restorations", "open_outages", "downtime_h")
    assert figures == {"a": (1, 1, 0, 2), **dict.fromkeys("bcd", (1, 0, 0, 0)), "e": (1, 0, 1, 24)}
    # Five days until b was closed, and the fleet's MTTR for each of the other two.
    assert issues(results) == {"unknown_end": (3, 120 + 2 * 2)}
    settled = run_log(UNKNOWN, **remedy(results, "unknown_end"))
    assert by_device(settled, "downtime_h") == {"a": 2, "b": 120, "c": 0, "d": 0, "e": 24}
    assert issue(settled, "unknown_end")["rows"] == 2


def test_the_closing_time_stays_the_end_where_there_is_no_other(run_log):
    results = run_log("device,state,opened,closed\na,Texas,03-02 00:00,03-02 02:00\nb,Ohio,03-31 00:00,\n")
    assert by_device(results, "downtime_h", "open_outages") == {"a": (2, 0), "b": (24, 1)}
    named = run_log("device,opened,shut\na,03-02 00:00,03-02 02:00\n", columns={"closed_at": "shut"})
    assert by_device(named, "downtime_h") == {"a": 2}


@pytest.mark.parametrize(
    ("header", "texts", "status", "live"),
    [
        ("Trigger", ("Ping", "Fan"), ("Open", "Resolved"), True),
        ("Alarm", ("E101", "link2"), ("Open", "Resolved"), True),
        ("Trigger", ("Ping", "PING"), ("Open", "Resolved"), False),
        ("Problem", ("Ping", "Fan"), ("PROBLEM", "RESOLVED"), True),
        ("Problem", ("No picture", "Dead again"), ("Open", "Resolved"), False),
        ("Alarm ID", ("Ping", "Fan"), ("Open", "Resolved"), False),
        ("Alarm", ("A-1001", "A-1002"), ("Open", "Resolved"), False),
    ],
)
def test_only_the_same_alarm_makes_an_open_row_stale(run_log, header, texts, status, live):
    rows = f"a,03-30 00:00,,{status[0]},{texts[0]}\na,03-31 00:00,03-31 01:00,{status[1]},{texts[1]}\n"
    assert by_device(run_log(f"host,start,end,status,{header}\n{rows}"), "downtime_h") == {"a": 48 if live else 1}


def test_two_alarms_that_begin_together_do_not_settle_each_other(run_log):
    results = run_log("host,start,end,alert\na,03-31 00:00,,Ping\na,03-31 00:00,03-31 01:00,Fan\n")
    assert by_device(results, "downtime_h") == {"a": 24}


def test_whole_tickets_are_taken_or_left_by_their_latest_version(run_log):
    assert by_device(run_log(VERSIONS, keep_final={"priority": "P1"}), "downtime_h") == {"c": 1, "d": 2}
    assert by_device(run_log(VERSIONS, drop_final={"priority": "p1"}), "downtime_h") == {"b": 24}
    undated = "\n".join(line.rpartition(",")[0] for line in VERSIONS.splitlines())
    assert by_device(run_log(undated, keep_final={"priority": "P1"}), "downtime_h") == {"c": 1, "d": 2}


def test_an_open_row_with_no_ticket_goes_with_the_closed_one_of_its_start(run_log):
    head = "device,start,end,cause\n"
    nights = [f"{head}a,03-02 00:00,,\nb,03-31 00:00,,\n", f"{head}a,03-02 00:00,03-02 01:00,test\n"]
    results = run_log(nights, drop_final={"cause": ["test"]})
    assert (by_device(results, "downtime_h"), fates(results)) == ({"b": 24}, {"used": 1, "filtered": 2})


def test_keep_that_hides_an_update_is_raised(run_log):
    results = run_log(VERSIONS, keep={"priority": "P1"})
    hours = 21 * 24 + 14
    assert by_device(results, "downtime_h")["b"] == hours
    assert issues(results) == {"keep_hides_update": (1, hours)}
    assert remedy(results, "keep_hides_update")["keep_final"] == {"priority": ["P1"]}


MOVED = """
    ticket,device,start,end,updated
    T1,a,03-30 00:00,,03-30 00:01
    T1,b,03-30 00:00,03-30 01:00,03-30 01:00
    T2,c,03-30 00:00,03-30 02:00,03-30 02:00
    T2,d,03-30 00:00,,03-30 03:00
    """


@pytest.mark.parametrize("batches", [1, 7])
def test_a_ticket_that_moves(run_log, batches):
    results = run_log(MOVED, run={"batches": batches})
    assert by_device(results, "downtime_h") == {"a": 48, "b": 1, "c": 2, "d": 48}
    assert issues(results) == {"ticket_moved": (1, 48)}
    settled = run_log(MOVED, run={"batches": batches}, **remedy(results, "ticket_moved"))
    assert by_device(settled, "downtime_h") == {"b": 1, "d": 48}
    assert (fates(settled), issues(settled)) == ({"used": 2, "superseded": 2}, {})


def test_a_move_between_daily_exports_is_raised_but_not_one_ticket_of_two_devices(run_log):
    head = "ticket,device,start,end\n"
    days = [f"{head}T1,a,03-30 00:00,\n", f"{head}T1,b,03-30 00:00,03-30 01:00\nT2,c,03-31 00:00,\n"]
    days[1] += "T2,d,03-31 00:00,03-31 01:00\n"
    assert issues(run_log(days)) == {"ticket_moved": (1, 48)}


def test_a_cancellation_that_names_no_device(run_log):
    log = """
        ticket,device,start,end,status,updated
        T1,a,03-31 00:00,,New,03-31 00:01
        T1,,03-31 00:00,,Cancelled,03-31 00:09
        T2,b,03-31 00:00,03-31 01:00,Closed,03-31 02:00
        """
    assert issues(run_log(log, run={"batches": 3})) == {"ticket_moved": (1, 24)}
    assert by_device(run_log(log, run={"batches": 3}, one_device_per_ticket=True), "downtime_h") == {"b": 1}


def test_planned_work_that_was_never_closed(run_log):
    log = """
        device,start,end,kind
        a,03-02 00:00,,planned
        a,03-10 00:00,03-11 00:00,full
        a,03-10 12:00,03-11 06:00,full
        b,03-10 00:00,03-11 00:00,full
        b,03-30 00:00,,planned
        """
    results = run_log(log)
    assert issues(results) == {"open_planned": (1, 30)}
    assert "log_1.csv, line 2" in issue(results, "open_planned")["text"]


def test_warnings_that_count_as_outages(run_log):
    log = """
        Severity,Time,Recovery time,Host,Cause,Notes
        Warning,03-03 00:00,03-03 20:00,a,Disk,
        Disaster,03-03 18:00,03-03 22:00,a,Degradation,info
        Information,03-04 00:00,03-04 10:00,b,Name,
        """
    results = run_log(log)
    assert issues(results) == {"severity": (2, 18 + 10)}
    settled = run_log(log, **remedy(results, "severity"))
    assert (by_device(settled, "downtime_h", "partial_h"), issues(settled)) == ({"a": (4, 18), "b": (0, 10)}, {})
    stated = {"kind": {"full": ["Warning", "Information"]}}
    assert not issues(run_log(log, columns={"kind": "Severity"}, values=stated))


def test_a_severity_beside_a_kind_is_settled_by_dropping(run_log):
    log = "device,start,end,kind,level\na,03-03 00:00,03-03 02:00,,Minor\nb,03-03 00:00,03-03 01:00,,Major\n"
    assert by_device(run_log(log, **remedy(run_log(log), "severity")), "downtime_h") == {"b": 1}


def test_rival_headers_leave_a_field_unread(run_log):
    log = "device,start,end,Ticket status,Incident state\na,03-31 00:00,,Cancelled,New\n"
    results = run_log(log)
    assert (by_device(results, "downtime_h"), list(issues(results))) == ({"a": 24}, ["ambiguous_column"])
    assert remedy(results, "ambiguous_column")["columns"] == {"status": "Ticket status"}
    # A state of the Union is no rival, and nor is a copy.
    log = "device,start,end,State,Ticket state,Incident state\na,03-31 00:00,,Texas,Closed,Closed\n"
    assert list(issues(run_log(log))) == ["unknown_end"]


def test_a_new_field_takes_no_column_and_stops_no_run(run_log):
    log = "device,start,resolved,closed,Priority,Problem\na,03-02 00:00,03-02 01:00,03/04/2025 10:00,P1,Fan\n"
    results = run_log(log, run={"group_by": "Priority", "tables": ["devices", "causes"]}, columns={"alarm": "Problem"})
    assert by_device(results, "downtime_h", "Priority") == {"a": (1, "P1")}
    assert set(results["causes"]["cause"]) == {"Fan"}


def test_a_bad_optional_cell_does_not_cost_the_outage(run_log):
    results = run_log("device,start,end,customers\na,03-02 00:00,03-02 01:00,about 1200\nb,03-02 00:00,soon,5\n")
    assert (by_device(results, "downtime_h"), fates(results)) == ({"a": 1}, {"used": 1, "rejected": 1})
    assert '"about 1200"' in issue(results, "bad_optional_value")["text"]


def test_a_log_of_states_is_refused(run_log):
    log = "host,time,state\na,03-03 08:00,CRITICAL\na,03-03 09:00,OK\nb,03-04 08:00,WARNING\nb,03-04 11:00,OK\n"
    with pytest.raises(InputError, match=r"2 of its 2 rows that say up(.|\n)*\[events\]"):
        run_log(log, run={"batches": 3, "tables": ["devices"]})
    assert by_device(run_log(log, columns={"status": []}), "failures") == {"a": 2, "b": 2}
    assert by_device(run_log(log, keep={"state": "CRITICAL"}), "failures") == {"a": 1}


def test_a_list_of_faults_of_which_the_older_are_resolved_is_no_log_of_states(run_log):
    statuses = ["Resolved", "Fault", "Resolved", "Resolved", "Fault"]
    rows = "".join(f"a,03-0{day} 00:00,{status}\n" for day, status in enumerate(statuses, 1))
    assert by_device(run_log(f"device,date,status\n{rows}"), "failures") == {"a": 5}


def test_breakdowns_by_any_column(run_log):
    log = """
        device,start,end,kind,Vendor,cause
        a,03-02 00:00,03-02 01:00,,Acme,fan
        a,03-02 00:00,03-02 04:00,,Acme,fan
        a,03-31 00:00,04-01 01:00,,Acme,disk
        b,03-05 00:00,03-05 09:00,planned,Acme,fan
        b,03-09 00:00,03-09 02:00,,,fan
        """.replace(",04-", ",2025-04-")
    rows = run_log(log, breakdown_by=["Vendor", "cause"])["breakdowns"].rows()
    assert rows == [
        ("Vendor", None, 1, 1, 2, 2, 2),
        ("Vendor", "Acme", 3, 2, 2.5, 2.5, 3.7),
        ("cause", "disk", 1, 0, None, None, None),
        ("cause", "fan", 3, 3, pytest.approx(7 / 3), 2, 3.6),
    ]
    assert run_log(log)["breakdowns"].is_empty()
    with pytest.raises(InputError, match='Did you mean "Vendor"'):
        run_log(log, run={"breakdown_by": "Vendr"})


def test_a_ticket_keeps_its_history_on_request(run_log, monkeypatch):
    seen, request = [], Plan.request
    monkeypatch.setattr(Plan, "request", lambda *args: request(*args).model_copy(update={"ticket_history": True}))
    monkeypatch.setattr(breakdowns, "from_batch", lambda _, batch: seen.append(batch.rows))
    run_log(VERSIONS, keep={"state": "New"})
    rows = seen[0].sort("ticket_id")
    assert rows.select("ticket_id", "priority").rows() == [("INC2", "P3"), ("INC3", "P1")]
    assert [update["status"] for update in rows["updates"][0]] == ["New", "Resolved"]
