"""A log of polls is condensed to its changes of state, and no figure, count or line shows that it was."""

import random
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel.datasets.reading import limits
from fleetrel.scheduler import splitting
from fleetrel.worker.ingest.formulas.samples import contested
from fleetrel.worker.ingest.tasks import polls
from fleetrel.worker.numerics.intervals import Intervals

# The clocks of Berlin go back two days later.
FIRST = datetime(2025, 10, 24)
STATES = ["up"] * 4 + ["down", "down", "partial", "planned", "unknown"]
TABLES = ["devices", "groups", "outages", "source_lines", "rejected", "data_issues"]
HEADER = ["device_id", "at", "state", "alarm", "site", "cause", "ms"]


def random_polls(rng, *, odd=False):
    """Four days of hourly samples, which come a little late, are sometimes missed, and seldom change."""
    rows = []
    for device, alarm in [(f"host-{number}", alarm) for number in range(6) for alarm in ("ping", "disk")]:
        state, site = "up", "north"
        for hour in range(rng.randrange(5), 96):
            state = rng.choice(STATES + ["planned_end"] * odd) if rng.random() < 0.1 else state
            site = rng.choice(["north", "south", None]) if rng.random() < 0.03 else site
            at = FIRST + timedelta(hours=hour, seconds=rng.randrange(3))
            name = device.upper() if device == "host-0" and 20 < hour < 80 else device
            row = [name, str(at), state, alarm, site, rng.choice("ab"), rng.randrange(2)]
            rows += [row] * (rng.random() > 0.04)
            if odd and rng.random() < 0.01:
                column, cell = rng.choice([(0, name.title()), (0, f"{name};host-9"), (2, "down"), (2, "?!"), (6, 7)])
                rows.append([*row[:column], cell, *row[column + 1 :]])
    return sorted(rows, key=lambda row: row[1])


def days(rows, overlap=0):
    size = len(rows) // 4 + 1
    return [rows[max(start - overlap, 0) : start + size] for start in range(0, len(rows), size)]


def with_strays(rows):
    strays = [["host-1", f"{year}-01-01 0{hour}:00:00", *rows[0][2:]] for year in (2005, 2150) for hour in range(4)]
    return days([*strays[:4], *rows, *strays[4:]])


SHAPES = {
    "days": lambda rows, _: days(rows),
    "days that overlap": lambda rows, _: days(rows, overlap=30),
    "newest first": lambda rows, _: days(rows[::-1]),
    "device by device": lambda rows, _: days(sorted(rows, key=lambda row: row[0].lower())),
    "any order": lambda rows, rng: days(rng.sample(rows, len(rows))),
    "a few late": lambda rows, _: [*days([row for at, row in enumerate(rows) if at % 97]), rows[::97]],
    "strays": lambda rows, _: with_strays(rows),
}


@pytest.fixture
def both_ways(run_fleet, tmp_path, monkeypatch):
    """Run some files row by row and condensed, check that nothing differs, and return the rows that travelled."""
    monkeypatch.setattr(limits, "PIECE_ROWS", 150)
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(splitting, "_PIECE_COST_ROWS", 0)
    monkeypatch.setattr(splitting, "_SERIES_POLLS", 300)
    monkeypatch.setattr(polls, "_JOIN_ROWS", 20)
    travelled, send = [], polls.send_to_batches
    monkeypatch.setattr(polls, "send_to_batches", lambda job, rows: travelled.append(rows.height) or send(job, rows))

    def run(files, source, **settings):
        for number, rows in enumerate(files):
            pl.DataFrame(rows, HEADER, orient="row").write_csv(tmp_path / f"polls-{number}.csv")
        settings |= {"events": {"path": str(tmp_path / "polls-*.csv"), **source}, "tables": TABLES, "batches": 2}
        plain = run_fleet(**settings)
        monkeypatch.setattr(splitting, "_LEAST_POLLS", 0)
        condensed = run_fleet(**settings)
        for key in ("rows", "window", "warnings", "rejected"):
            assert condensed.manifest[key] == plain.manifest[key]
        assert condensed.manifest["inputs"][: len(files)] == plain.manifest["inputs"][: len(files)]
        for table in TABLES:
            first, second = (results.scan(table).collect() for results in (condensed, plain))
            assert_frame_equal(first, second, check_exact=True, check_row_order=table != "source_lines")
        return sum(travelled)

    return run


@pytest.mark.parametrize("max_gap", [None, "90min"])
@pytest.mark.parametrize("shape", SHAPES)
def test_condensing_changes_nothing_however_the_rows_are_arranged(both_ways, shape, max_gap):
    rng = random.Random(f"{shape} {max_gap}")
    rows = random_polls(rng)
    window = {"start": "2025-10-24 07:31", "end": "2025-10-27 12:00:01"} if max_gap and shape != "strays" else {}
    travelled = both_ways(SHAPES[shape](rows, rng), {"max_gap": max_gap}, **window)
    if shape in ("days", "newest first") and not window:
        assert 0 < travelled < len(rows) / 3


@pytest.mark.parametrize("seed", range(4))
def test_ties_spellings_copies_bad_rows_and_the_repeated_hour_change_nothing_either(both_ways, seed):
    source = {"max_gap": "2h" if seed % 2 else None, "device_separator": ";", "keep": {"cause": ["a"]} if seed else {}}
    assert both_ways(days(random_polls(random.Random(seed), odd=True)), source, timezone="Europe/Berlin")


def test_every_poll_of_a_rejected_device_is_listed(both_ways):
    listed = pl.DataFrame({"device_id": [f"host-{number}" for number in range(5)]})
    files = days(random_polls(random.Random(1)))
    assert both_ways(files, {}, inventory=listed, unknown_devices="reject", max_rejected=0.5) == 0


@pytest.mark.parametrize("limit", ["_ENOUGH_TO_JUDGE", "_MOST_ROWS"])
def test_a_log_of_changes_travels_row_by_row(both_ways, monkeypatch, limit):
    monkeypatch.setattr(polls, limit, 10)
    rows = [["a", str(FIRST + timedelta(hours=at)), ["down", "up"][at % 2], "", "", "", 0] for at in range(1200)]
    assert both_ways(days(rows), {}) == 0


def test_a_log_with_more_filtered_rows_than_a_task_may_hold_travels_row_by_row(both_ways, monkeypatch):
    monkeypatch.setattr(polls, "_MOST_ROWS", 50)
    rows = [["a", str(FIRST + timedelta(hours=at)), "up", "", "", "ab"[at % 2], 0] for at in range(600)]
    assert both_ways(days(rows), {"keep": {"cause": ["a"]}}) == 0


def samples(state, *hours, device="a"):
    return [[device, str(FIRST + timedelta(hours=hour)), state, "", "", "", 0] for hour in hours]


def test_runs_that_join_beside_a_contested_time_are_checked_again(both_ways, monkeypatch):
    # The first file's two pieces make two runs of ups, with the second file's down between them. They join once the
    # first file's own down, which parts them, is set apart.
    monkeypatch.setattr(limits, "PIECE_ROWS", 5)
    monkeypatch.setattr(limits, "BLOCK_BYTES", 16)
    monkeypatch.setattr(splitting, "in_series", _by_file)
    first = samples("up", 0, 1, 2, 3, 4) + samples("down", 1.5) + samples("up", 7, 8, 9)
    assert both_ways([first, samples("down", 6)], {})


def test_a_device_keeps_the_spelling_that_most_samples_have(both_ways):
    changing = [row for hour in range(0, 6, 2) for row in samples("down", hour) + samples("up", hour + 1)]
    assert both_ways([changing + samples("up", *range(10, 30), device="A")], {}) < 10


def _by_file(tasks, *_):
    files = {args["file"]: key for key, args in reversed(tasks.items())}
    return {
        key: tasks[key] | {"series": [args for args in tasks.values() if args["file"] == file]}
        for file, key in sorted(files.items())
    }


@pytest.mark.parametrize("seed", range(30))
def test_the_contested_times_are_those_that_a_look_at_every_pair_finds(seed):
    rng = random.Random(seed)
    starts = [(rng.randrange(3), rng.randrange(60)) for _ in range(rng.randrange(14))]
    runs = [(track, start, start + rng.choice([0, 0, 3, 9])) for track, start in starts]
    has_repeats = [end > start and rng.random() < 0.8 for _, start, end in runs]
    expected = {
        time
        for one, (track, start, end) in enumerate(runs)
        for other, (own, since, until) in enumerate(runs[:one])
        if own == track and (has_repeats[one] or has_repeats[other])
        for time in range(max(start, since), min(end, until) + 1)
    }
    found = contested(Intervals.from_rows(runs), np.array(has_repeats, bool), 1)
    assert {time for start, end in found for time in range(start, end)} == expected
