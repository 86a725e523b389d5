"""The rules of service levels and clocks, on logs small enough to check by hand."""

import polars as pl
from polars.testing import assert_frame_equal

OFFICE = ["Mon-Fri 08:00-18:00"]
VERSIONS = """
    ticket_id,device_id,priority,status,cause,failed_at,restored_at,updated_at
    T1,a,P1,Resolved,Fan,2025-03-07 20:49,2025-03-10 09:44,2025-03-10 09:44
    T2,b,P3,New,Fan,2025-03-11 09:00,,2025-03-11 09:00
    T2,b,P3,Awaiting user,Fan,2025-03-11 09:00,,2025-03-11 10:00
    T2,b,P1,Active,Fan,2025-03-11 09:00,,2025-03-12 10:00
    T2,b,P1,Resolved,Fan,2025-03-11 09:00,2025-03-12 13:00,2025-03-12 13:00
    T3,c,P1,Active,Fan,2025-03-31 12:00,,2025-03-31 12:00
    T4,d,P1,AWAITING USER,Fan,2025-03-31 10:00,,2025-03-31 11:00
    T5,e,P1,Resolved,customer,2025-03-04 10:00,2025-03-06 10:00,2025-03-06 10:00
    T6,f,P1,Closed,Fan,2025-03-04 10:00,,2025-03-06 10:00
    T7,g,P4,Resolved,Fan,2025-03-04 10:00,2025-03-06 10:00,2025-03-06 10:00
"""


def test_a_weekend_outage_counts_only_its_service_hours(judge):
    # March 2025 has 21 working days of 10 h. The outage takes an hour on Friday and one on Monday.
    credits = [{"below": 0.999, "share": 0.05}, {"below": 0.99, "share": 0.2}]
    log = "device_id,failed_at,restored_at\nlink,2025-03-07 17:00,2025-03-10 09:00"
    results = judge({"target": 0.999, "hours": OFFICE, "credits": credits}, failures=log)
    columns = ["service", "agreed_h", "downtime_h", "availability", "met", "budget_left_h", "credit_share", "complete"]
    assert results["service_levels"][columns].rows() == [("all", 210, 2, 208 / 210, False, -1.79, 0.05, True)]


def test_a_tie_meets_the_target_and_a_millisecond_more_misses_it(judge):
    # April has 720 h, of which 0.1% is 43 min 12 s and 7% is 50 h 24 min. In floats, 1 - 0.93 is less than 0.07.
    log = """
        device_id,failed_at,restored_at
        tie,2025-04-01 00:00:00.000,2025-04-01 00:43:12.000
        over,2025-04-01 00:00:00.000,2025-04-01 00:43:12.001
        long,2025-04-01 00:00:00.000,2025-04-03 02:24:00.000
    """
    contracts = [
        {"name": str(level), "for_each": "device_id", "target": level, "credits": [{"below": level, "share": 0.1}]}
        for level in (0.999, 0.93)
    ]
    levels = judge(*contracts, failures=log, start="2025-04-01", end="2025-05-01")["service_levels"]
    found = {
        row[:2]: row[2:] for row in levels.select("contract", "service", "met", "credit_share", "budget_left_h").rows()
    }
    assert found["0.999", "tie"] == found["0.93", "long"] == (True, 0, 0)
    assert found["0.999", "over"] == (False, 0.1, -1 / 3_600_000)


def test_hours_follow_the_local_clocks_and_a_holiday_is_a_whole_local_day(judge):
    log = "device_id,failed_at,restored_at\na,2025-03-03 10:00,2025-03-03 11:00"
    terms = {"target": 0.9, "timezone": "Europe/Berlin"}
    contracts = [
        terms | {"name": "changing", "hours": "Sun 02:00-02:30"},
        terms | {"name": "nights", "hours": "Wed 22:00-06:00", "holidays": "DE"},
        terms | {"name": "closed", "maintenance": "00:00-24:00"},
    ]
    levels = judge(*contracts, failures=log, start="2025-02-01", end="2025-12-01")["service_levels"]
    agreed = {(name, day.month): hours for name, day, hours in levels.select("contract", "period", "agreed_h").rows()}
    # Of March's five Sundays the last has no 02:00, and of October's four the last has two.
    assert (agreed["changing", 3], agreed["changing", 10]) == (2, 2.5)
    # May has four Wednesdays. Its first day and its 29th are holidays, and each takes the end of a night.
    assert agreed["nights", 5] == 4 * 8 - 6
    assert levels.filter(contract="closed").select("availability", "met", "credit_share").unique().rows() == [
        (None, None, 0)
    ]
    assert levels.filter(contract="closed")["complete"].to_list() == [False, *[True] * 9, False]


def test_clocks_run_in_service_hours_by_the_final_priority_and_stand_still_while_waiting(judge):
    contract = {
        "hours": ["Mon-Fri 08:00-17:00"],
        "restore_within": {"p1": "4h"},
        "pause_on": "Awaiting user",
        "exclude_causes": "Customer",
    }
    results = judge(contract, failures=VERSIONS)
    # T2 takes exactly its limit. T5 has an excluded cause, T6 an unknown end and T7 no limit.
    assert results["ticket_clocks"].select("ticket_id", "priority", "elapsed_h", "paused_h", "state").rows() == [
        ("T1", "P1", 104 / 60, 0, "met"),
        ("T2", "P1", 4, 9, "met"),
        ("T3", "P1", 5, 0, "breached"),
        ("T4", "P1", 1, 6, "pending"),
    ]
    assert results["service_levels"].select("tickets", "breaches", "target", "met").rows() == [(4, 1, None, None)]
    assert "contract_terms" not in results["data_issues"]["code"]


def test_a_ticket_has_one_clock_on_each_device_and_a_row_with_no_id_is_named_by_its_line(judge, tmp_path):
    log = """
        ticket_id,device_id,part,failed_at,restored_at
        T1,b,fan,2025-03-03 10:00,2025-03-03 13:00
        T1,b,psu,2025-03-03 11:00,2025-03-03 15:00
        T1,a,fan,2025-03-03 10:00,2025-03-03 11:00
        ,b,fan,2025-03-03 12:00,2025-03-03 14:00
    """
    results = judge({"restore_within": "4h"}, failures=log)
    clocks = results.scan("ticket_clocks").select("ticket_id", "device_id", "elapsed_h", "state").collect()
    nameless = f"{tmp_path / 'failures.csv'}:5"
    assert clocks.rows() == sorted([("T1", "a", 1, "met"), ("T1", "b", 5, "breached"), (nameless, "b", 2, "met")])


def test_a_clock_that_began_before_the_first_period_is_listed_and_counts_for_none(judge):
    log = "device_id,failed_at,restored_at\na,2025-02-28 20:00,2025-03-01 02:00"
    results = judge({"restore_within": "4h"}, failures=log, tables=["service_levels", "ticket_clocks"])
    assert results["ticket_clocks"].select("elapsed_h", "state").rows() == [(6, "breached")]
    assert results["service_levels"].select("downtime_h", "tickets", "breaches").rows() == [(2, 0, 0)]


def test_where_and_for_each_follow_a_device_that_moves(judge):
    inventory = """
        device_id,Customer Name,tier,in_service_from,in_service_to
        a,Acme,Gold,,2025-03-11
        a,Bolt,gold,2025-03-11,2025-03-21
        a,Bolt,silver,2025-03-21,
        b,,gold,,
    """
    log = "device_id,failed_at,restored_at\na,2025-03-10 22:00,2025-03-11 03:00\na,2025-03-25 00:00,2025-03-26 00:00"
    contract = {"target": 0.9, "where": {"tier": "GOLD"}, "for_each": "customer_name", "restore_within": "4h"}
    levels = judge(contract, failures=log, inventory=inventory)["service_levels"]
    assert levels.select("service", "devices", "agreed_h", "downtime_h", "breaches").rows() == [
        (None, 1, 744, 0, 0),
        ("Acme", 1, 240, 2, 1),
        ("Bolt", 1, 240, 3, 0),
    ]


def test_with_no_inventory_the_logs_own_columns_serve(judge):
    log = "device_id,customer,failed_at,restored_at\na,Acme,2025-03-03 10:00,2025-03-03 11:00"
    assert judge({"target": 0.9, "for_each": "customer"}, failures=log)["service_levels"]["service"].to_list() == [
        "Acme"
    ]


def test_a_complex_is_judged_by_its_observed_outages(judge):
    log = """
        device_id,kind,cause,failed_at,restored_at
        a,full,Fan,2025-03-03 00:00,2025-03-04 00:00
        b,full,Fan,2025-03-03 01:00,2025-03-03 02:00
        b,full,Fan,2025-03-03 02:05,2025-03-03 03:00
        b,planned,,2025-03-03 05:00,2025-03-03 08:00
        b,full,Customer,2025-03-03 10:00,2025-03-03 14:00
    """
    results = judge(
        {"name": "all", "target": 0.9, "for_each": "complex_id"},
        {
            "name": "by tier",
            "target": 0.9,
            "for_each": "complex_id",
            "where": {"tier": "gold"},
            "exclude_causes": "Customer",
        },
        {"name": "by id", "target": 0.9, "for_each": "complex_id", "where": {"complex_id": ["ONE", "paper"]}},
        failures=log,
        inventory="device_id,model,tier\na,m,\nb,m,gold",
        complexes="complex_id,member_id,group\npair,a,g\npair,b,g\none,a,\npaper,m,",
        merge_gap="10min",
        tables=None,
    )
    found = results["service_levels"].select("contract", "service", "downtime_h", "excluded_h").rows()
    assert found == [("all", "one", 24, 0), ("all", "pair", 6, 3), ("by id", "one", 24, 0), ("by tier", "pair", 2, 7)]
    observed = results["complexes"].filter(basis="observed").select("complex_id", "downtime_h", "planned_h")
    assert observed.rows() == [row[1:] for row in found[:2]]


def test_terms_that_the_inputs_never_have_are_a_data_issue(judge):
    misspelt = {
        "where": {"device_id": ["a", "b", "z"]},
        "exclude_causes": ["Customer", "Storm"],
        "restore_within": {"P1": "4h", "Urgent": "1h", "*": "9h"},
        "pause_on": ["Awaiting user", "On hold"],
    }
    empty = {"name": "none", "target": 0.9, "where": {"device_id": "z"}}
    issues = judge(misspelt, empty, failures=VERSIONS, batches=3)["data_issues"].filter(code="contract_terms")
    texts = dict(issues.select("subject", "text").rows())
    assert texts["gold"].split('"')[1::2] == ["gold", "z", "Storm", "Urgent", "On hold"]
    assert "covers nothing" in texts["none"]

    latest_only = "\n".join(line for line in VERSIONS.splitlines() if "T2" not in line)
    issues = judge({"restore_within": "4h", "pause_on": "Awaiting user"}, failures=latest_only)["data_issues"]
    assert "No ticket in the log has an earlier version" in issues.filter(code="contract_terms")["text"].item()


def test_a_contract_changes_no_other_table_and_a_run_without_one_says_nothing_of_them(judge):
    inventory = "device_id,Customer\n" + "".join(f"{name},Acme\n" for name in "abcdefg")
    contract = {"for_each": "customer", "restore_within": "4h", "pause_on": "Awaiting user"}
    without, within = (judge(*own, failures=VERSIONS, inventory=inventory, tables=None) for own in ([], [contract]))
    own = {"service_levels", "service_exclusions", "ticket_clocks"}
    for table in set(without) - own:
        assert_frame_equal(without[table], within[table], check_exact=True)
    assert not any(map(without.rows, own))
    assert "contracts" not in without.manifest["summary"]
    assert 'id="contracts"' not in without.store.get(f"runs/{without.run_id}/report.html").decode()
    assert within["service_levels"].filter(pl.col("tickets") > 0).height == 1


def test_an_alarm_that_goes_on_after_unobserved_time_keeps_its_first_clock(judge):
    states = ["down", "unknown", "down", "unknown", "down", "up"]
    events = ["device_id,alarm,at,state", "a,fan,2025-03-02 04:00,down", "a,fan,2025-03-02 06:00,up"]
    events += [f"a,link,2025-03-02 {hour:02}:00,{state}" for hour, state in enumerate(states)]
    clocks = judge({"restore_within": "4h"}, events="\n".join(events))["ticket_clocks"]
    line = pl.col("ticket_id").str.extract(r"events.csv:(\d+)$")
    assert clocks.select(line, "elapsed_h", "state").rows() == [("2", 2, "met"), ("4", 5, "breached")]
