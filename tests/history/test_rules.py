"""The rules for rows, devices and windows, each on the smallest log that shows it. Figures are worked by hand."""

import textwrap
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from fleetrel.api import InputError
from fleetrel.scheduler import splitting
from fleetrel.schemas.results import PUBLIC

JANUARY = {"start": "2025-01-01", "end": "2025-02-01"}


@pytest.fixture
def csv(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip(), encoding="utf-8")
        return tmp_path / name

    return write


def by_device(results, column):
    return dict(results["devices"].select("device_id", column).rows())


def fates(results):
    return {fate: count for fate, count in results.manifest["rows"].items() if count and fate != "read"}


def test_the_latest_update_of_a_ticket_counts_for_each_device_and_part(run_fleet, csv):
    log = csv(
        "log.csv",
        """
        ticket_id,device_id,part,failed_at,restored_at,updated_at
        t1,A,fan,2025-01-02 00:00,2025-01-02 03:00,2025-01-09 00:00
        T1,a,Fan,2025-01-02 00:00,2025-01-02 09:00,2025-01-03 00:00
        T1,A,disk,2025-01-05 00:00,2025-01-05 01:00,2025-01-03 00:00
        T1,B,fan,2025-01-02 00:00,2025-01-02 05:00,2025-01-01 00:00
        ,B,fan,2025-01-07 00:00,2025-01-07 01:00,2025-01-01 00:00
        ,B,fan,2025-01-08 00:00,2025-01-08 01:00,2025-01-02 00:00
        """,
    )
    results = run_fleet(failures=log, **JANUARY)
    assert by_device(results, "downtime_h") == {"A": 4, "B": 7}
    assert fates(results) == {"used": 5, "superseded": 1}


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_updates_at_one_moment_the_closed_one_counts(run_fleet, csv, order):
    rows = ["T1,A,2025-01-02 01:00,,2025-01-03 00:00", "T1,A,2025-01-02 00:00,2025-01-02 03:00,2025-01-03 00:00"]
    log = csv("log.csv", "\n".join(["ticket_id,device_id,failed_at,restored_at,updated_at", *rows[::order]]))
    assert by_device(run_fleet(failures=log, **JANUARY), "downtime_h") == {"A": 3}


def test_with_no_update_times_a_tickets_last_file_counts_whole(run_fleet, csv, tmp_path):
    csv(
        "night-1.csv",
        """
        ticket_id,device_id,failed_at,restored_at
        T1,A,2025-01-02 00:00,2025-01-02 09:00
        T2,A,2025-01-10 00:00,2025-01-10 04:00
        """,
    )
    csv(
        "night-2.csv",
        """
        device_id,ticket_id,restored_at,failed_at
        A,T1,2025-01-02 01:00,2025-01-02 00:00
        A,T1,2025-01-03 02:00,2025-01-03 00:00
        """,
    )
    results = run_fleet(failures=tmp_path / "night-*.csv", **JANUARY)
    assert by_device(results, "downtime_h") == {"A": 1 + 2 + 4}
    assert fates(results) == {"used": 3, "superseded": 1}


def test_rows_count_once_only_if_every_column_is_equal(run_fleet, csv):
    log = csv(
        "log.csv",
        """
        ticket_id,device_id,failed_at,restored_at,engineer
        T1,A,2025-01-02 00:00,2025-01-02 03:00,first shift
        T1,A,2025-01-02 00:00,2025-01-02 03:00,first shift
        T1,A,2025-01-02 00:00,2025-01-02 03:00,second shift
        T2,A,2025-01-02 00:00,2025-01-02 03:00,second shift
        """,
    )
    results = run_fleet(failures=log, **JANUARY)
    assert fates(results) == {"used": 3, "superseded": 1}
    assert results["outages"]["tickets"].to_list() == [3]


SPELLINGS = """
    device_id,failed_at,restored_at
    SW-1 ,2025-01-02 00:00,2025-01-02 01:00
    rt,2025-01-02 00:00,2025-01-02 02:00
    RT,2025-01-02 00:00,2025-01-02 03:00
    Rt,2025-01-02 00:00,2025-01-02 04:00
    new,2025-01-03 00:00,2025-01-03 02:00
    NEW,2025-01-04 00:00,2025-01-04 02:00
    new,2025-01-05 00:00,2025-01-05 02:00
    7,2024-01-05 00:00,2024-01-05 02:00
    """


@pytest.mark.parametrize("batches", [1, 5])
def test_case_matters_only_where_the_inventory_lists_both_spellings(run_fleet, csv, batches):
    inventory = csv("inventory.csv", "device_id,model\nsw-1,X\nrt,X\nRT,Y\n007,Y\n")
    results = run_fleet(failures=csv("log.csv", SPELLINGS), inventory=inventory, batches=batches, **JANUARY)
    assert by_device(results, "downtime_h") == {"sw-1": 1, "rt": 2, "RT": 3, "Rt": 4, "new": 6, "007": 0, "7": 0}
    assert results["devices"].filter(~pl.col("in_inventory"))["device_id"].to_list() == ["7", "Rt", "new"]
    assert results.manifest["unknown_devices"] == 3


def test_a_large_log_is_matched_afresh_when_the_inventory_changes(run_fleet, csv, tmp_path, monkeypatch):
    monkeypatch.setattr(splitting, "_REGISTER_LOG_ROWS", 0)
    given = {"failures": csv("log.csv", SPELLINGS), "batches": 2, "out": tmp_path / "out", **JANUARY}
    first = run_fleet(inventory=csv("inventory.csv", "device_id\nrt\nrt\nRT\nnew\n"), **given)
    assert "reading.register" in first.manifest["timings"]["stages"]
    assert by_device(first, "downtime_h") == {"SW-1": 1, "rt": 2, "RT": 3, "Rt": 4, "new": 6, "7": 0}
    second = run_fleet(inventory=csv("inventory.csv", "device_id\nother\nNEW\nRT\n"), **given)
    assert by_device(second, "downtime_h") == {"SW-1": 1, "RT": 4, "NEW": 6, "other": 0, "7": 0}


def test_files_may_differ_in_whether_their_times_fit_in_whole_seconds(run_fleet, csv):
    rows = [
        "2025-01-02 00:00,2025-01-02 01:00",
        "2025-01-03 00:00:00.900,2025-01-03 01:00",
        "1960-01-01 00:00,2025-01-01 02:00",
    ]
    files = [
        csv(f"{i}.csv", f"device_id,failed_at,restored_at\nA,{row}\n")
        for i, row in enumerate([*rows, "2025-01-31 20:00,"])
    ]
    assert by_device(run_fleet(failures=files, **JANUARY), "downtime_h") == {
        "A": pytest.approx(8 - 0.9 / 3600, abs=1e-12)
    }


def test_unknown_devices_can_be_rejected_with_their_text(run_fleet, csv):
    inventory = csv("inventory.csv", "device_id\nsw-1\nrt\nnew\n")
    results = run_fleet(
        failures=csv("log.csv", SPELLINGS), inventory=inventory, unknown_devices="reject", batches=3, **JANUARY
    )
    assert results["rejected"].drop("file", "column").rows() == [
        (9, "unknown_device", "7,2024-01-05 00:00,2024-01-05 02:00")
    ]
    assert by_device(results, "failures") == {"new": 3, "rt": 1, "sw-1": 1}


def test_both_events_of_a_rejected_pair_are_kept_with_their_lines(run_fleet, csv):
    events = csv(
        "events.csv",
        """
        device_id,at,state
        A,2025-01-02 00:00,down
        A,2025-01-02 01:00,up
        A,2025-01-20 00:00,down
        A,2025-01-20 02:00,up
        B,2025-01-20 02:00,up
        """,
    )
    tickets = csv("log.csv", "device_id,failed_at,restored_at\nA,2025-01-20 01:00,2025-01-20 05:00\n")
    inventory = csv("inventory.csv", "device_id,in_service_from\nA,2025-01-10\n")
    results = run_fleet(events=events, failures=tickets, inventory=inventory, **JANUARY)
    assert results["rejected"].select("line", "reason").rows() == [(2, "outside_service"), (3, "outside_service")]
    assert by_device(results, "downtime_h") == {"A": 5, "B": 0}
    assert fates(results) == {"used": 3, "rejected": 2, "filtered": 1}


@pytest.mark.parametrize("order", [1, -1])
def test_an_up_in_the_repeated_hour_is_not_put_before_its_down(run_fleet, csv, order):
    # Clocks in Kyiv went back from 04:00 to 03:00. Only A's up can be from the second pass.
    rows = ["A,03:40,down", "A,03:10,up", "B,03:10,down", "B,03:40,up", "C,03:10,up", "C,05:00,down", "C,06:00,up"]
    events = csv("events.csv", "\n".join(["device_id,at,state", *rows[::order]]).replace(",0", ",2025-10-26 0"))
    results = run_fleet(events=events, timezone="Europe/Kyiv")
    assert by_device(results, "downtime_h") == {"A": 0.5, "B": 0.5, "C": 1}
    assert fates(results) == {"used": 6, "filtered": 1}


def bad_log(good, bad):
    rows = [f"A,2025-01-02 00:{i % 60:02},2025-01-03 {i // 60:02}:00" for i in range(good)]
    return "\n".join(["device_id,failed_at,restored_at", *rows, *["A,2025-01-02 05:00,2025-01-02 04:00"] * bad])


@pytest.mark.parametrize(
    ("good", "bad", "stops"), [(5, 10, False), (5, 11, True), (209, 11, False), (208, 11, True), (0, 1, True)]
)
def test_too_many_rejected_rows_stop_the_run(run_fleet, csv, tmp_path, good, bad, stops):
    log = csv("log.csv", bad_log(good, bad))
    if stops:
        with pytest.raises(InputError, match=rf"(?s)ends_before_start.*log.csv, line {good + 2}: A,2025"):
            run_fleet(failures=log, out=tmp_path / "out")
        assert not (tmp_path / "out" / "runs").exists()
    else:
        assert run_fleet(failures=log)["rejected"].height == bad


def test_rows_rejected_by_the_inventory_count_towards_the_limit(run_fleet, csv):
    inventory = csv("inventory.csv", "device_id\nB\n")
    with pytest.raises(InputError, match="unknown_device"):
        run_fleet(
            failures=csv("log.csv", bad_log(3, 0)), inventory=inventory, unknown_devices="reject", tables=["groups"]
        )


def test_an_inventory_may_repeat_a_device_but_not_contradict_itself(run_fleet, csv):
    assert run_fleet(inventory=csv("same.csv", "device_id,model\nA,X\nA,X\n"))["devices"].height == 1
    with pytest.raises(InputError, match=r'line 4: device "A" is also in .*line 2, with another model'):
        run_fleet(inventory=csv("other.csv", "device_id,model\nA,X\nB,X\nA,Y\n"))


def test_with_no_log_nothing_is_claimed(run_fleet, csv):
    results = run_fleet(inventory=csv("inventory.csv", "device_id,model\nA,X\nB,X\n"), **JANUARY)
    assert (
        results["groups"].select("devices", "failures", "availability", "mtbf_lower_h").rows()
        == [(2, None, None, None)] * 2
    )
    assert list(results) == PUBLIC


def test_a_log_with_no_ends_gives_rates_alone(run_fleet, csv):
    log = csv("log.csv", "device_id,failed_at\nA,2025-01-02 00:00\nA,2025-01-20 00:00\n")
    row = run_fleet(failures=log, **JANUARY)["devices"].row(0, named=True)
    assert (row["failures"], row["mtbf_h"], row["restorations"], row["open_outages"]) == (2, 372, 0, 0)
    assert {row[name] for name in ("mttr_h", "mttr_p50_h", "availability", "downtime_h")} == {None}


def test_one_file_without_its_end_column_is_refused(run_fleet, csv):
    files = [csv("a.csv", bad_log(1, 0)), csv("b.csv", "device_id,failed_at\nA,2025-01-20 00:00\n")]
    with pytest.raises(InputError, match=r"b\.csv: no column says when an outage ended"):
        run_fleet(failures=files)


def test_with_no_inventory_the_logs_columns_group_and_the_latest_row_decides(run_fleet, csv):
    log = csv(
        "log.csv",
        """
        device_id,failed_at,restored_at,Hall,failures
        A,2025-01-09 00:00,2025-01-09 01:00,east,x
        A,2025-01-02 00:00,2025-01-02 01:00,west,x
        A,2025-01-20 00:00,2025-01-20 01:00,,x
        """,
    )
    results = run_fleet(failures=log, group_by=["hall", "failures"])
    assert results["devices"].select("hall", "attr_failures", "failures").rows() == [("east", "x", 3)]
    assert any("never failed" in text for text in results.manifest["warnings"])


@pytest.mark.parametrize("name", ["*", "^a.*$", "shard", "group", "lo", "period", "a,b"])
def test_an_attribute_may_have_any_name(run_fleet, csv, name):
    inventory = pl.DataFrame({"device_id": ["A", "B"], name: ["x", "y"]})
    results = run_fleet(failures=csv("log.csv", bad_log(1, 0)), inventory=inventory, group_by=[name])
    groups = {row[1]: row[2] for row in results["groups"].rows()}
    assert groups == {None: 2, "x": 1, "y": 1}


def test_phases_are_means_over_the_unplanned_tickets_that_state_them(run_fleet, csv):
    log = csv(
        "log.csv",
        """
        device_id,failed_at,restored_at,acknowledged_at,kind,repair_time_min,admin_delay_h
        A,2025-01-02 00:00,2025-01-02 09:00,2025-01-02 00:30,full,30,4
        B,2025-01-03 00:00,2025-01-03 09:00,,full,90,
        B,2025-01-04 00:00,2025-01-04 09:00,2025-01-04 08:00,planned,500,
        B,2024-01-04 00:00,2024-01-04 09:00,2024-01-04 08:00,full,500,
        """,
    )
    phases = run_fleet(failures=log, batches=4, **JANUARY)["phases"]
    assert phases.drop("level").rows() == [("acknowledge", 1, 0.5), ("admin_delay", 1, 4), ("repair_time", 2, 1)]


def test_the_default_window_is_the_whole_local_days_of_the_log(run_fleet, csv):
    # Clocks in Kyiv went forward on 30 March 2025, so these three days have 71 hours.
    log = csv(
        "log.csv",
        "device_id,failed_at,restored_at\nA,2025-03-29 00:30,2025-03-29 01:30\nA,2025-03-31 23:00,2025-04-01 00:00\n",
    )
    results = run_fleet(failures=log, timezone="Europe/Kyiv", period="week")
    assert results.manifest["window"] == {"from": "2025-03-28T22:00:00+00:00", "to": "2025-03-31T21:00:00+00:00"}
    assert results["periods"].select("period", "exposure_h").rows() == [
        (date(2025, 3, 24), 47),
        (date(2025, 3, 31), 24),
    ]


def test_last_counts_back_from_the_latest_midnight(run_fleet, csv):
    before = datetime.now(UTC).date()
    window = run_fleet(failures=csv("log.csv", bad_log(1, 0)), last="10d").manifest["window"]
    start, end = (datetime.fromisoformat(window[name]) for name in ("from", "to"))
    assert (end - start, end.hour) == (timedelta(days=10), 0)
    assert before <= end.date() <= datetime.now(UTC).date()


def test_a_log_that_has_stopped_arriving_is_called_out(run_fleet, csv):
    log = csv("log.csv", bad_log(1, 0))
    (silence,) = run_fleet(failures=log, **JANUARY).manifest["silences"]
    assert "ends on 2025-01-03, 29 days before the window does" in silence
    assert run_fleet(failures=log, max_silence="30d", **JANUARY).manifest["silences"] == []


def test_a_log_with_no_rows_needs_an_inventory_and_a_window(run_fleet, csv):
    log = csv("log.csv", "device_id,failed_at,restored_at,cause,part,customers,repair_time_h\n")
    with pytest.raises(InputError, match="no rows"):
        run_fleet(failures=log, **JANUARY)
    results = run_fleet(failures=log, inventory=csv("inventory.csv", "device_id\nA\n"), **JANUARY)
    assert by_device(results, "availability") == {"A": 1}
    assert "has no rows" in results.manifest["silences"][0]


def test_a_fleets_milliseconds_may_pass_64_bits(run_fleet, csv, monkeypatch):
    # As if all three centuries were over.
    monkeypatch.setattr("fleetrel.worker.ingest.coverage.stops_early", lambda *_: False)
    count, log = 1_100_000, csv("log.csv", "device_id,failed_at,restored_at\n0,2025-01-02 00:00,2025-01-02 01:00\n")
    inventory = pl.select(device_id=pl.int_range(count).cast(pl.String))
    groups = run_fleet(failures=log, inventory=inventory, start="1900-01-01", end="2199-01-01", tables=["groups"])[
        "groups"
    ]
    hours = (date(2199, 1, 1) - date(1900, 1, 1)).days * 24
    assert count * hours * 3_600_000 > 2**63
    assert groups["exposure_h"].item() == pytest.approx(count * hours, rel=1e-15)
