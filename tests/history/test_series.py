"""Small files of a log are read together, and each row keeps its own file and line."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel.scheduler import splitting
from fleetrel.scheduler.series import in_series

TABLES = ["devices", "outages", "source_lines", "rejected", "corrected_rows", "breakdowns", "data_issues"]


def write_days(folder, rng, days=20):
    """Tickets that are updated on later days, move, are cancelled, or are bad in some way."""
    for day in range(days):
        rows = []
        for _ in range(rng.randrange(8)):
            start = datetime(2025, 3, 1) + timedelta(days=day, hours=rng.randrange(24))
            end = rng.choice([start + timedelta(hours=rng.randrange(-1, 30))] * 4 + [""])
            start = rng.choice([start] * 20 + ["soon", datetime(2150, 1, 1)])
            status = rng.choice(["closed"] * 3 + ["open", "cancelled"])
            ticket = f"T{3 * day + rng.randrange(9):03}"
            rows.append(f"{ticket},d{rng.randrange(7)},{start},{end},{status},P{rng.randrange(3)},{rng.choice('aab')}")
        # The last few files head a column otherwise.
        header = f"ticket_id,device_id,failed_at,restored_at,{'status' if day < 16 else 'remark'},priority,team"
        (folder / f"log-{day:02}.csv").write_text("\n".join([header, *rows]) + "\n")


@pytest.mark.parametrize("seed", range(4))
def test_reading_files_together_changes_nothing(run_fleet, tmp_path, monkeypatch, seed):
    write_days(tmp_path, random.Random(seed))
    source = {"path": str(tmp_path / "log-*.csv"), "keep": {"team": ["a"]} if seed > 1 else {}}
    tickets = [f"T{number:03}" for number in range(5, 60, 4)]
    settings = {
        "failures": source | ({"one_device_per_ticket": True} if seed % 2 else {}),
        "inventory": pl.DataFrame({"device_id": [f"d{number}" for number in range(6)]}),
        "corrections": pl.DataFrame({"ticket_id": tickets, "action": "change", "new_cause": "rats", "reason": "seen"}),
        "unknown_devices": "reject",
        "max_rejected": 0.9,
        "tables": TABLES,
        "batches": 3,
    }
    monkeypatch.setattr(splitting, "_SERIES_ROWS", 30_000)
    monkeypatch.setattr(splitting, "_MANY_PIECES", 2)
    together = run_fleet(**settings)
    monkeypatch.setattr(splitting, "_MANY_PIECES", 1000)
    apart = run_fleet(**settings)

    tasks = [results.manifest["timings"]["stages"]["reading.split"]["tasks"] for results in (together, apart)]
    assert tasks[0] < tasks[1] * 0.8
    assert {"unknown_device", "bad_time"} <= set(apart["rejected"]["reason"])
    for key in ("rows", "window", "warnings", "rejected"):
        assert together.manifest[key] == apart.manifest[key]
    logs = [[own for own in results.manifest["inputs"] if own["table"] == "failures"] for results in (together, apart)]
    assert logs[0] == logs[1]
    for table in TABLES:
        first, second = (results.scan(table).collect() for results in (together, apart))
        assert_frame_equal(first, second, check_exact=True, check_row_order=table != "source_lines")


def test_pieces_of_different_kinds_share_no_series():
    tasks = {str(at): {"input": {"name": f"{at}.csv"}, "file": at, "piece": 0} for at in range(6)}
    series = in_series(tasks, lambda _: 1e-9, lambda args: args["file"] in (2, 3))
    assert [[args["file"] for args in own["series"]] for own in series.values()] == [[0, 1], [2, 3], [4, 5]]


def test_a_file_that_comes_or_goes_leaves_the_other_series_as_they_were():
    def series(days):
        tasks = {f"key {day}": {"input": {"name": f"{day}.csv"}, "file": at, "piece": 0} for at, day in enumerate(days)}
        return in_series(tasks, lambda _: 0.1)

    before, after = series(range(365)), series(range(1, 366))
    assert [args["input"]["name"] for own in after.values() for args in own["series"]] == [
        f"{day}.csv" for day in range(1, 366)
    ]
    assert max(len(own["series"]) for own in after.values()) <= 20
    assert 25 < len(after) < 60
    assert len(after.keys() - before.keys()) <= 3
