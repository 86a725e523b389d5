"""The default window, stray and future times, and silences."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from fleetrel.datasets.sources.files import InputFile
from fleetrel.scheduler.planning import RunRequest, first_plan
from fleetrel.schemas.errors import DataError
from fleetrel.schemas.settings.loading import load_settings
from fleetrel.worker.ingest.formulas.gaps import gaps
from fleetrel.worker.ingest.formulas.strays import usual_span
from fleetrel.worker.ingest.time_counts import ALIVE, SLOT_MS, add_up, count_times
from tests.data_issues.logs import HEADER, INVENTORY, MARCH, daily, fleet, issues, row, window

HOUR, DAY = 3_600_000, 86_400_000
TODAY = datetime.now(UTC).replace(tzinfo=None, hour=0, minute=0, second=0, microsecond=0)


@pytest.mark.parametrize(
    ("stray", "subject", "downtime"),
    [
        (row("d1", "2152-03-04 08:00"), "future times", 46.5),
        (row("d1", "2015-03-04 08:00"), "times before the rest", 46.5),
        (row("d1", "2025-09-04 08:00"), "times after the rest", 46.5),
        # The row counts for its part inside: the first 6 hours, or the last 2.
        ("d1,2023-06-01 00:00,2025-03-01 06:00", "times before the rest", 52.5),
        ("d1,2025-03-31 22:00,2152-03-31 23:00", "future times", 48.5),
    ],
)
def test_a_stray_time_does_not_stretch_the_window(run_csv, stray, subject, downtime):
    results = run_csv(failures=[HEADER, *daily(), stray], tables=["groups"], batches=2)
    assert window(results) == ("2025-03-01", "2025-04-01")
    assert fleet(results)["downtime_h"] == downtime
    issue = issues(results, besides=["no_inventory", "long_outage"]).pop("stray_time")
    assert (issue["subject"], issue["rows"]) == (subject, 1)
    assert "failures.csv, line 95" in issue["text"]


def test_the_other_time_of_a_stray_row_still_sets_the_window(run_csv):
    results = run_csv(failures=[HEADER, *daily(), "d1,2023-06-01 00:00,2025-02-27 06:00"], tables=["groups"])
    assert window(results) == ("2025-02-27", "2025-04-01")


def test_a_stray_event_that_changes_nothing_is_still_reported(run_csv):
    events = [
        f"d0,2025-03-{day:02} {hour}:00,{state}" for day in range(1, 32) for hour, state in ((10, "down"), (11, "up"))
    ]
    results = run_csv(events=["device_id,at,state", *events, "d0,2052-03-04 11:00,up"], tables=["groups"])
    assert window(results) == ("2025-03-01", "2025-04-01")
    assert "line 64: 2052-03-04" in issues(results)["stray_time"]["text"]


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ([row("a", "2019-01-01 10:00"), *daily(days=range(6))], ("2019-01-01", "2025-03-07")),  # Under 20 rows.
        ([row("a", "2025-02-10 10:00"), *daily(days=[0]) * 9], ("2025-02-10", "2025-03-02")),  # A storm.
        ([*daily(days=[-400, -399]), *daily()], ("2024-01-26", "2025-04-01")),  # More than a few.
        ([row("a", "2025-01-01 10:00"), *daily()], ("2025-01-01", "2025-04-01")),  # Not far, for a month's log.
        ([row("a", "2025-03-01 00:00", 0), row("a", "2025-03-02 00:00", 24)], ("2025-03-01", "2025-03-03")),
    ],
)
def test_ordinary_logs_keep_their_whole_window(run_csv, rows, days):
    results = run_csv(failures=[HEADER, *rows], tables=["groups"])
    assert window(results) == days
    assert "stray_time" not in issues(results)


def test_a_stated_window_doubts_neither_old_rows_nor_booked_work(run_csv):
    extra = [row("d1", "2015-03-04 08:00", 1, "full"), row("d1", TODAY + timedelta(days=9), 1, "planned")]
    assert not issues(run_csv(failures=[f"{HEADER},kind", *daily("full"), *extra], **MARCH, tables=["groups"]))


def test_a_log_that_lies_in_the_future_keeps_its_window_and_is_doubted(run_csv):
    results = run_csv(failures=[HEADER, *daily(first=datetime(2125, 3, 1))], end="2125-04-01", tables=["groups"])
    assert window(results) == ("2125-03-01", "2125-04-01")
    assert issues(results).keys() == {"future_window"}


def test_a_window_in_progress_stops_at_the_hour(run_csv):
    first, before = TODAY - timedelta(days=30), datetime.now(UTC)
    log = [HEADER, *daily(first=first, days=range(30))]
    results = run_csv(failures=log, start=first, end=TODAY + timedelta(days=99), timezone="Asia/Kolkata")
    end = datetime.fromisoformat(results.manifest["window"]["to"])
    assert before - timedelta(hours=1) < end <= datetime.now(UTC)
    assert (end.minute, end.second) == (30, 0)  # A whole hour in India.
    assert issues(results).keys() == {"future_window"}


def test_only_a_window_in_progress_changes_the_id_with_the_hour():
    def run_id(to, now, table="failures"):
        settings = load_settings(None, {table: {"path": "x"}, "from": "2025-01-01", "to": to})
        files = {table: [InputFile("x", "x", 0, "")]}
        return first_plan(RunRequest(settings, files, began=datetime.fromisoformat(f"2025-06-05T{now}Z"))).run_id

    assert run_id("2026-01-01", "10:01") == run_id("2026-01-01", "10:59") != run_id("2026-01-01", "11:00")
    assert run_id("2026-01-01", "10:01").startswith("20250605-")
    assert run_id("2025-06-01", "10:01") == run_id("2025-06-01", "11:00")
    # With no log, a window in the future is a period to plan for.
    assert run_id("2026-01-01", "10:01", "inventory") == run_id("2026-01-01", "11:00", "inventory")


def test_filtered_rows_of_kept_devices_widen_the_window_but_add_no_device(run_csv):
    log = [
        f"{HEADER},Status",
        row("T1", "2025-03-01 02:00", 1, "Info"),
        row("t1", "2025-03-05 10:00", 2, "Stop"),
        row("T1", "2025-03-10 23:00", 2, "Info"),
        row("T2", "2025-03-25 10:00", 1, "Info"),
        "T1,never,,Info",
    ]
    path = run_csv(failures=log, tables=["groups"]).manifest["inputs"][0]["path"]
    for batches in (1, 4):
        results = run_csv(failures={"path": path, "keep": {"Status": "Stop"}}, batches=batches, tables=["groups"])
        assert window(results) == ("2025-03-01", "2025-03-12")
        assert (fleet(results)["devices"], results.manifest["rows"]["filtered"]) == (1, 4)
        assert not issues(results)


def test_cancelled_and_struck_rows_widen_the_window_only_for_kept_devices(run_csv):
    log = [
        "ticket_id,device_id,failed_at,restored_at,status,updated_at",
        "1,a,2025-03-02 01:00,,Cancelled,2025-03-02 02:00",
        "2,a,2025-03-05 01:00,,Cancelled,2025-03-05 02:00",
        "2,a,2025-03-05 01:00,2025-03-05 03:00,Closed,2025-03-05 03:00",
        "3,a,2025-03-08 01:00,2025-03-08 02:00,Closed,2025-03-08 02:00",
        "4,test,2025-03-20 01:00,,New,2025-03-20 01:00",
        "4,test,2025-03-20 01:00,,Cancelled,2025-03-20 02:00",
        "5,b,2025-02-20 01:00,2025-02-20 02:00,Closed,2025-02-20 02:00",
    ]
    corrections = ["ticket_id,action,reason", "3,strike,a false alarm", "5,strike,a drill"]
    results = run_csv(failures=log, corrections=corrections, batches=2, tables=["groups"])
    assert window(results) == ("2025-03-02", "2025-03-09")
    assert (fleet(results)["devices"], fleet(results)["failures"]) == (1, 1)
    assert not issues(results)
    with pytest.raises(DataError, match="every row is struck, cancelled"):
        run_csv(failures=log[:2], tables=["groups"])


@pytest.mark.parametrize(("header", "old", "new"), [("FiscalYear", "last", "this"), ("Batch", "2025-02", "2025-03")])
def test_keeping_one_period_of_a_log_still_narrows_the_window(run_fleet, tmp_path, header, old, new):
    (path := tmp_path / "log.csv").write_text(
        "\n".join([f"{HEADER},{header}", *daily(old, days=range(-28, 0)), *daily(new)])
    )
    results = run_fleet(failures={"path": path, "keep": {header: new}}, tables=["groups"])
    assert window(results) == ("2025-03-01", "2025-04-01")
    assert not issues(results)


def test_a_kept_word_that_is_renamed_midway_is_a_silent_log(run_fleet, tmp_path):
    rows = [*daily("Stop", days=range(15)), *daily("Stopped", days=range(15, 31))]
    (path := tmp_path / "log.csv").write_text("\n".join([f"{HEADER},Code", *rows]))
    found = issues(run_fleet(failures={"path": path, "keep": {"Code": "Stop"}}, tables=["groups"]))
    assert "ends on 2025-03-15" in found["silent_log"]["text"]


@pytest.mark.parametrize(
    "late", [row("d0", "2025-03-31 08:00", 1, "planned"), row("d0", TODAY + timedelta(days=3), 1, "full")]
)
def test_planned_and_future_rows_do_not_show_that_a_log_is_alive(run_csv, late):
    results = run_csv(failures=[f"{HEADER},kind", *daily("full", days=range(9)), late], **MARCH, tables=["groups"])
    assert results.manifest["silences"] == [issues(results)["silent_log"]["text"]]
    assert results.manifest["last_alive"]["failures"].startswith("2025-03-09T12:")


@pytest.mark.parametrize(("days", "remedies"), [(2, []), (12, ['to = "2025-04-01"'])])
def test_a_window_that_only_late_restorations_stretch_is_doubted(run_csv, days, remedies):
    results = run_csv(failures=[HEADER, *daily(), row("d3", "2025-03-31 13:00", 24 * days)], tables=["data_issues"])
    assert results["data_issues"].filter(code="silent_log")["remedy"].to_list() == remedies


def test_a_gap_and_the_downtime_that_it_would_have_held(run_csv):
    log = [HEADER, *daily(days=[*range(8), *range(22, 31)])]
    (gap,) = issues(run_csv(failures=log, inventory=INVENTORY, **MARCH, tables=["groups"])).values()
    assert "from 2025-03-08 to 2025-03-23" in gap["text"]
    assert gap["downtime_h_at_stake"] == pytest.approx(14 * 1.5, rel=0.15)
    assert not issues(run_csv(failures=log, start="2025-03-23", tables=["groups"]))
    assert not issues(run_csv(failures=log, max_silence="20d", tables=["groups"]))


def test_one_asset_that_is_down_for_weeks_has_no_gap(run_csv):
    rows = [own for own in daily(days=[*range(20), *range(41, 60)]) if own.startswith("d0")]
    assert not issues(run_csv(failures=[HEADER, *rows, row("d0", "2025-03-21 10:00", 20 * 24)], tables=["groups"]))


def slots(times):
    return np.unique(np.asarray(times, np.int64) // SLOT_MS) * SLOT_MS


def random_log(rng, kind, rows, days):
    times = rng.uniform(0, days * DAY, rows)
    if kind == "bursts":
        return np.repeat(times[: max(rows // 10, 1)], 10) + rng.exponential(HOUR, max(rows // 10, 1) * 10)
    day, hour = times // DAY, times % DAY / HOUR
    holidays = np.isin(day, [11, 14, 120, 161])  # One weekend of four days, and a Monday.
    working = {"poisson": True, "office": (day % 7 < 5) & ~holidays & (abs(hour - 13) < 4), "four days": day % 7 < 4}
    return times[np.broadcast_to(working[kind], rows)]


@pytest.mark.parametrize("kind", ["poisson", "bursts", "office", "four days"])
def test_whole_logs_have_no_gaps_and_no_strays(kind):
    rng, doubted = np.random.default_rng(1), 0
    sizes = [(rows, days) for rows in (3, 8, 25, 100, 400, 3000) for days in (30, 90, 365)] * 20
    for rows, days in sizes:
        times, counts = np.unique(random_log(rng, kind, rows, days).astype(np.int64) // SLOT_MS, return_counts=True)
        if len(times := times * SLOT_MS):
            whole = usual_span(times, counts, 0 * counts, counts.sum()) == (times[0], times[-1])
            doubted += len(gaps(times, 3 * DAY)) > 0 or not whole
    assert doubted <= len(sizes) / 100


@pytest.mark.parametrize(
    ("kind", "rows", "holes"),
    [("poisson", 20_000, [(100, 4)]), ("poisson", 365, [(100, 30)]), ("office", 20_000, [(28, 7), (98, 7), (203, 7)])],
)
def test_missing_days_are_found(kind, rows, holes):
    times = slots(random_log(np.random.default_rng(2), kind, rows, 365))
    for first, days in holes:
        times = times[(times < first * DAY) | (times >= (first + days) * DAY)]
    found = gaps(times, 3 * DAY)
    assert found.tolist() == [np.searchsorted(times, first * DAY) - 1 for first, _ in holes]


def test_the_slow_first_years_of_a_growing_fleet_have_no_gaps():
    rng = np.random.default_rng(4)
    times = slots(np.r_[rng.uniform(0, 365 * DAY, 50), rng.uniform(365 * DAY, 3650 * DAY, 20_000)])
    assert not len(gaps(times, 3 * DAY))


def test_a_busy_log_in_order_is_counted_as_any_other():
    start = np.sort(np.random.default_rng(5).integers(0, DAY, 5000))
    rows = pl.DataFrame({"start": start, "end": start + 2 * HOUR})
    counts = add_up([count_times(rows, ALIVE)])
    assert counts.equals(add_up(count_times(piece, ALIVE) for piece in rows.reverse().iter_slices(900)))
    assert counts["slot"].to_list() == list(range(4 * 26))


def test_the_counts_of_times_do_not_depend_on_how_rows_fall_into_pieces():
    rng = np.random.default_rng(3)
    start = rng.integers(-DAY, DAY, 300)
    rows = pl.DataFrame(
        {"start": start, "end": start + rng.integers(0, 400 * DAY, 300) * (rng.random(300) < 0.1) + HOUR}
    )
    whole = add_up([count_times(rows, ALIVE)])
    assert whole.filter(~pl.col("is_end"))["rows"].sum() == 300
    pieces = rows.sample(fraction=1, shuffle=True, seed=1).iter_slices(7)
    assert add_up(count_times(piece, ALIVE) for piece in pieces).equals(whole)
