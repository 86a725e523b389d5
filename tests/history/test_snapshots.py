"""An inventory as a series of dated snapshots."""

import random
from datetime import date, timedelta
from itertools import groupby

import polars as pl
import pytest

from fleetrel.api import InputError
from fleetrel.datasets.reading import narrow
from fleetrel.scheduler import splitting
from fleetrel.worker.ingest import snapshots
from tests.history.test_against_plain import assert_same_tables

DAYS = [date(2025, 3, 1) + timedelta(days=day) for day in (0, 1, 2, 3, 5, 6, 7, 8, 11, 12, 13, 14)]
WINDOW = {"start": "2025-02-27", "end": "2025-03-18", "period": "week"}
TABLES = ["devices", "spells", "groups", "periods", "outages"]


def random_history(seed):
    """Each device's (model, site) on each of the days, or None where it is missing, and a log."""
    rng = random.Random(seed)
    history = {"steady": [("A", "N")] * len(DAYS)}
    for name in (f"d{number}" for number in range(40)):
        history[name], state = [], None
        for _ in DAYS:
            if not history[name] or rng.random() < 0.2:
                state = rng.choice([None, ("A", "N"), ("A", "S"), ("B", None)])
            history[name].append(state)
    history = {name: own for name, own in history.items() if any(own)}
    starts = [
        (name, f"2025-03-{rng.randint(1, 16):02} {rng.randint(1, 23):02}:00") for name in history for _ in range(3)
    ]
    log = pl.DataFrame(
        [(*start, rng.randint(1, 60)) for start in starts], ["device_id", "failed_at", "duration_h"], orient="row"
    )
    return history, log


def as_spells(history):
    """The same history as dated rows, found the plain way."""
    edges, rows = [None, *DAYS[1:], None], []
    for name, own in history.items():
        for state, run in groupby(enumerate(own), lambda day: day[1]):
            days = [day for day, _ in run]
            rows += [(name, *state, edges[days[0]], edges[days[-1] + 1])] if state else []
    return pl.DataFrame(rows, ["device_id", "model", "site", "in_service_from", "in_service_to"], orient="row")


def as_rows(history):
    rows = [(day, name, *own[at]) for name, own in history.items() for at, day in enumerate(DAYS) if own[at]]
    return pl.DataFrame(rows, ["day", "device_id", "model", "site"], orient="row")


@pytest.mark.parametrize("shape", ["daily", "names out of order", "one file", "a file for each site"])
def test_snapshots_give_what_their_spells_do(run_fleet, tmp_path, monkeypatch, shape):
    monkeypatch.setattr(splitting, "_SERIES_PIECES", 3)
    history, log = random_history(len(shape))
    rows, dated = as_rows(history), {"columns": {"as_of": "day"}}
    if shape == "daily":
        files, dated = (
            {f"x_{day}": own.drop("day") for (day,), own in rows.group_by("day")},
            {"constants": {"as_of": "{date}"}},
        )
    elif shape == "names out of order":
        files = {f"x{day.day * 7 % 17}": own for (day,), own in rows.group_by("day")}
    else:
        files = {"x": rows} if shape == "one file" else {f"x{site}": own for (site,), own in rows.group_by("site")}
    for name, own in files.items():
        own.write_csv(tmp_path / f"{name}.csv")
    settings = {"failures": log, "max_rejected": 1, "tables": TABLES, **WINDOW}
    results = run_fleet(inventory={"path": str(tmp_path / "x*.csv"), **dated}, batches=3, **settings)
    assert results["spells"].height > 60
    assert_same_tables(results, run_fleet(inventory=as_spells(history), **settings), TABLES)
    read = {file["file"].rpartition("/")[2]: file["rows"] for file in results.manifest["inputs"][1:]}
    assert read == {f"{name}.csv": own.height for name, own in files.items()}


def write_drive_files(folder, days, drives=30, extra=""):
    """A row for each drive and day. Drive n fails on day n + 2, and is gone the day after."""
    for day in days:
        rows = [
            f"2025-03-{day:02},s{n},M,{int(day == n + 2)}" + f",{day * n}" * 12 for n in range(max(day - 2, 0), drives)
        ]
        header = "date,serial_number,model,failure," + ",".join(f"smart_{n}" for n in range(12))
        (folder / f"2025-03-{day:02}.csv").write_text("\n".join([header, *rows]) + extra)
    path = str(folder / "2025-*.csv")
    return {
        "inventory": {
            "path": path,
            "columns": {"device_id": "serial_number", "as_of": "date"},
            "attributes": ["model"],
        },
        "failures": {
            "path": path,
            "columns": {"device_id": "serial_number", "failed_at": "date"},
            "keep": {"failure": ["1"]},
        },
        "start": "2025-03-01",
    }


@pytest.mark.parametrize("extra", ["", "\n", "\nTotal" + ",9" * 15, "\n" + "," * 15, "\n\n# exported today"])
def test_daily_drive_files_give_failures_for_each_365_drive_days(run_fleet, tmp_path, monkeypatch, extra):
    inputs = write_drive_files(tmp_path, range(1, 7), extra=extra) | {"end": "2025-03-07", "tables": TABLES}
    loaded, load = [], narrow.Narrow.load
    monkeypatch.setattr(narrow.Narrow, "load", lambda *arguments: loaded.append(load(*arguments)) or loaded[-1])
    results = run_fleet(**inputs)
    # Each file is loaded once for both tables. Where that cannot be done narrowly, each table tries for itself.
    assert [own is not None for own in loaded] == ([False] * 18 if "#" in extra else [True] * 6)
    drive_days = 30 + 30 + 29 + 28 + 27 + 26
    fleet = results["groups"].row(0, named=True)
    assert (fleet["failures"], fleet["exposure_h"], fleet["devices"]) == (5, 24 * drive_days, 30)
    assert fleet["failure_rate_per_year"] == pytest.approx(365 * 5 / drive_days)
    assert results.manifest["attributes"] == ["model"]
    monkeypatch.setattr(narrow, "_LEAST_UNREAD", 99)  # Every column is read.
    whole = run_fleet(**inputs)
    assert_same_tables(results, whole, TABLES)
    assert [results.manifest[key] for key in ("rows", "warnings")] == [
        whole.manifest[key] for key in ("rows", "warnings")
    ]


@pytest.mark.parametrize("many_pieces", [2, 99])
def test_files_that_are_read_once_for_both_tables_give_what_copies_do(run_fleet, tmp_path, monkeypatch, many_pieces):
    monkeypatch.setattr(splitting, "_SERIES_PIECES", 3)
    monkeypatch.setattr(splitting, "_MANY_PIECES", many_pieces)
    (tmp_path / "copies").mkdir()
    inputs, copies = (write_drive_files(folder, range(1, 9)) for folder in (tmp_path, tmp_path / "copies"))
    for file in tmp_path.rglob("2025-03-04.csv"):
        file.write_text(file.read_text().rstrip() + "\nTotal" + ",9" * 15)
    strike = {
        "device_id": ["s0", "s1"],
        "failed_at": ["2025-03-02", "2025-03-03"],
        "action": "strike",
        "reason": "test",
    }
    settings = {"end": "2025-03-09", "corrections": pl.DataFrame(strike), "tables": [*TABLES, "corrected_rows"]}
    once = run_fleet(**inputs, **settings)
    twice = run_fleet(**inputs | {"failures": copies["failures"]}, **settings)
    assert_same_tables(once, twice, TABLES)
    assert once["corrected_rows"]["line"].to_list() == twice["corrected_rows"]["line"].to_list() != []
    assert once.manifest["rows"] == twice.manifest["rows"]
    assert [own["checksum"] for own in once.manifest["inputs"]] == [own["checksum"] for own in twice.manifest["inputs"]]
    assert any("passed over as a total" in text for text in once.manifest["warnings"])


def test_a_short_row_and_a_long_one_do_not_hide_each_other_among_unread_columns(run_fleet, tmp_path):
    extra = "\n2025-03-01,short,M,0" + ",1" * 11 + "\n2025-03-01,lo,ng,M,0" + ",1" * 12
    with pytest.raises(InputError, match="line 33 has 17 cells"):
        run_fleet(inventory=write_drive_files(tmp_path, [1], extra=extra)["inventory"])


def test_rows_that_differ_only_in_an_unread_column_are_no_repeats(run_fleet, tmp_path):
    extra = "".join(f"\n2025-03-01,s5,M,1{',1' * 11},{last}" for last in (1, 2, 2))
    results = run_fleet(failures=write_drive_files(tmp_path, [1], extra=extra)["failures"], tables=["devices"])
    assert [results.manifest["rows"][fate] for fate in ("used", "superseded", "filtered")] == [2, 1, 30]


def test_only_changes_travel_and_the_next_night_reads_one_series(run_fleet, tmp_path, monkeypatch):
    monkeypatch.setattr(splitting, "_SERIES_PIECES", 3)
    read, add = [], snapshots.Runs.add
    monkeypatch.setattr(snapshots.Runs, "add", lambda *arguments: (read.append(arguments[2]), add(*arguments)))
    settings = {"out": tmp_path / "results", "end": "2025-03-22", "tables": ["devices"]}
    run_fleet(**write_drive_files(tmp_path, range(1, 21)), **settings)
    markers = [
        pl.read_json(file)
        for file in (tmp_path / "results" / "parsed" / "done").iterdir()
        if '"logs"' in file.read_text()
    ]
    assert all(marker["summary"].struct["runs"].item() <= 30 for marker in markers)
    assert 3 < len(markers) < 20
    read.clear()
    run_fleet(**write_drive_files(tmp_path, [21]), **settings)
    assert 1 <= len(read) <= 6


@pytest.mark.parametrize("failed", ["1", "1.0", "1.000000E+00", "yes"])
def test_with_no_window_drive_files_cover_all_their_days_whenever_a_drive_failed(run_fleet, tmp_path, failed):
    for day in range(1, 21):
        rows = [f"2025-03-{day:02},s{number},M,0" for number in range(9)]
        rows += [f"2025-03-{day:02},short,M,{failed if day == 10 else '1.000'}"] * (5 <= day <= 10)
        (tmp_path / f"2025-03-{day:02}.csv").write_text("\n".join(["date,serial_number,model,failure", *rows]))
    settings = write_drive_files(tmp_path, []) | {"start": None, "tables": ["groups", "data_issues"]}
    if failed == "yes":
        with pytest.raises(InputError, match="`keep` lets no row through"):
            run_fleet(**settings)
        return
    results = run_fleet(**settings)
    assert results["groups"].select("failures", "exposure_h").row(0) == (1, 24 * (9 * 20 + 6))
    assert results["data_issues"].is_empty()


def test_stated_service_dates_still_hold(run_fleet):
    rows = [(day, "old", None, "2025-03-02") for day in DAYS[:4]] + [
        (day, "new", "2025-03-03", None) for day in DAYS[:4]
    ]
    rows += [(DAYS[3], "gone", None, "2025-01-01")]
    frame = pl.DataFrame(rows, ["day", "device_id", "in_service_from", "in_service_to"], orient="row")
    log = pl.DataFrame({"device_id": ["new"], "failed_at": ["2025-03-04"]})
    results = run_fleet(
        inventory={"path": frame, "columns": {"as_of": "day"}}, failures=log, start="2025-03-01", end="2025-03-06"
    )
    assert results["devices"].select("device_id", "exposure_h").rows() == [("gone", 0), ("new", 72), ("old", 24)]


def test_a_failure_on_the_date_of_a_snapshot_is_of_the_device_as_that_describes_it(run_fleet):
    rows = pl.DataFrame({"day": ["2025-03-01", "2025-03-02"], "device_id": "a", "site": ["North", "South"]})
    failures = pl.DataFrame({"device_id": ["a"], "failed_at": ["2025-03-02"]})
    inventory = {"path": rows, "columns": {"as_of": "day"}}
    results = run_fleet(inventory=inventory, failures=failures, start="2025-03-01", tables=["devices", "spells"])
    assert results["spells"].select("site", "failures").rows() == [("North", 0), ("South", 1)]


def test_a_header_alone_makes_no_snapshots(run_fleet):
    results = run_fleet(inventory=pl.DataFrame({"device_id": ["a", "b"], "as_of": DAYS[:2]}), tables=["devices"])
    assert results["devices"]["as_of"].to_list() == ["2025-03-01", "2025-03-02"]


def test_a_snapshot_that_was_cut_short_is_a_data_issue(run_fleet, tmp_path):
    inputs = write_drive_files(tmp_path, range(1, 6)) | {"end": "2025-03-06"}
    assert run_fleet(**inputs)["data_issues"].is_empty()
    write_drive_files(tmp_path, [3], drives=12)
    assert run_fleet(**inputs)["data_issues"]["code"].to_list() == ["partial_export"]


def test_what_cannot_be_a_series_of_snapshots_is_refused_with_its_remedy(run_fleet, tmp_path, monkeypatch):
    def run(*rows):
        frame = pl.DataFrame(rows, ["day", "device_id", "site"], orient="row")
        run_fleet(inventory={"path": frame, "columns": {"as_of": "day"}})

    with pytest.raises(InputError, match="line 2: as_of is blank"):
        run(("2025-03-01", "a", "N"), (None, "b", "N"))
    with pytest.raises(InputError, match=r'device "a" is also in .* another site'):
        run(("2025-03-01", "a", "N"), ("2025-03-01", "a", "S"))
    monkeypatch.setattr(snapshots, "_MOST_ROWS", 10)
    monkeypatch.setattr(splitting, "_SERIES_PIECES", 10**9)
    inventory = write_drive_files(tmp_path, range(1, 9))["inventory"]
    with pytest.raises(InputError, match=r'(?s)"smart_0" changes .* attributes = \["model", "failure"\]'):
        run_fleet(inventory=inventory | {"attributes": None})
