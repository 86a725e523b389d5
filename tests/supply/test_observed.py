"""The observed customer indices."""

import math
import statistics
from datetime import date

import pytest

from fleetrel.api import major_event_threshold

JANUARY = {"start": "2025-01-01", "end": "2025-02-01", "supply": {"customers_served": 1000}}
HEADER = "device_id,failed_at,restored_at,kind,customers,part\n"


def observed(results):
    return results["supply_indices"].filter(basis="observed").row(0, named=True)


@pytest.mark.parametrize("batches", [1, 3])
def test_only_sustained_unplanned_rows_that_begin_in_the_window_count(run_csv, batches):
    log = """a,2025-01-02 00:00,2025-01-02 02:00,full,100,fuse
a,2025-01-02 00:00,2025-01-02 02:00,full,100,insulator
a,2025-01-02 01:00,2025-01-02 02:00,partial,50,
b,2025-01-03 00:00,2025-01-03 00:05,full,999,
b,2025-01-04 00:00,2025-01-04 05:00,planned,999,
c,2024-12-31 23:00,2025-01-01 05:00,full,999,
c,2025-01-05 00:00,2025-01-05 05:00,full,,
c,2025-01-31 23:00,2025-02-01 03:00,full,10,
d,2025-01-31 21:00,,full,20,
e,2025-01-06 00:00,Unknown,full,999,
"""
    results = run_csv(failures=HEADER + log, batches=batches, **JANUARY)
    row, hours = observed(results), 100 * 2 + 50 * 1 + 10 * 4 + 20 * 3
    assert (row["span_h"], row["saifi"], row["saidi_h"]) == pytest.approx((744, 0.18, hours / 1000))
    assert (row["caidi_h"], row["asai"]) == pytest.approx((hours / 180, 1 - hours / 1000 / 744))
    said = " ".join(results.manifest["warnings"])
    assert "no customers figure: 1" in said
    assert "end is not known: 1" in said
    assert "end of the window: 1" in said


def test_a_row_of_several_devices_cuts_off_its_customers_once(run_fleet, tmp_path):
    (log := tmp_path / "log.csv").write_text(HEADER + "a|b|c,2025-01-02 00:00,2025-01-02 02:00,full,100,\n")
    source = {"path": str(log), "device_separator": "|"}
    row = observed(run_fleet(failures=source, batches=2, tables=["supply_indices"], **JANUARY))
    assert (row["saifi"], row["saidi_h"]) == (0.1, 0.2)


def test_a_storm_is_a_major_event_on_its_local_day(run_csv):
    customers = [10 + day % 4 for day in range(1, 21)]
    log = "".join(f"a,2025-01-{d:02} 10:00,2025-01-{d:02} 11:00,full,{n},\n" for d, n in enumerate(customers, 1))
    storm = "a,2025-01-25 00:30,2025-01-25 10:30,full,900,\n"
    results = run_csv(failures=HEADER + log + storm, timezone="Asia/Tokyo", **JANUARY)
    row, logs = observed(results), [math.log(hours / 1000) for hours in [*customers, 9000]]
    assert row["major_event_threshold_h"] == pytest.approx(
        math.exp(statistics.mean(logs) + 2.5 * statistics.stdev(logs))
    )
    assert row["major_event_days"] == 1
    assert (row["saidi_h"], row["saidi_without_major_h"]) == pytest.approx((9.23, 0.23))
    assert results["supply_days"].height == 31
    assert results["supply_days"].filter("major_event")["day"].to_list() == [date(2025, 1, 25)]


def test_without_the_customers_served_the_indices_are_unknown(run_csv):
    results = run_csv(failures=HEADER + "a,2025-01-02 00:00,2025-01-02 02:00,full,100,\n")
    assert observed(results)["saifi"] is None
    assert any("customers_served" in warning for warning in results.manifest["warnings"])


def test_the_loads_customers_stand_in_for_those_served(run_csv):
    results = run_csv(
        failures=HEADER + "a,2025-01-02 00:00,2025-01-02 02:00,full,100,\n",
        channels="channel_id,from_node,to_node,failure_rate_per_year,mttr_h\nc,a,b,1,2\n",
        loads="load_id,node,mean_kw,customers\nl,b,5,400\n",
    )
    assert observed(results)["saifi"] == 0.25
    assert any("400 customers" in warning for warning in results.manifest["warnings"])


def test_a_log_with_no_customers_column_is_pointed_out(run_csv):
    results = run_csv(failures="device_id,failed_at,restored_at\na,2025-01-02 00:00,2025-01-02 02:00\n", **JANUARY)
    assert results["supply_indices"].is_empty()
    assert any("customers_served is set" in warning for warning in results.manifest["warnings"])


def test_the_threshold_needs_two_days_and_passes_over_equal_ones():
    assert major_event_threshold([0, 0, 3]) is None
    assert major_event_threshold([0.1] * 7) == 0.1
    with pytest.raises(ValueError, match="-1"):
        major_event_threshold([1, -1])
