"""Random logs of tickets with versions, against the plain rules, for several batch counts and row orders."""

import random
import statistics
from collections import defaultdict

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel.scheduler import splitting
from tests.history import plain
from tests.history.fleets import TIME, WINDOW, at
from tests.history.plain import OPEN
from tests.history.plain_tickets import Rules, Version, current_rows
from tests.history.test_against_plain import assert_rows

DEVICES = [f"d{number}" for number in range(40)]
STATUSES = ("New", "Waiting", "Closed", "Cancelled")


def random_log(rng):
    log = []
    for number in range(220):
        start, kind = rng.randrange(-6, 78, 3), rng.choice(["full"] * 6 + ["partial", "planned"])
        devices, alarm = tuple(rng.sample(DEVICES, rng.choice([1, 1, 1, 2, 3]))), rng.choice(["ping", "fan", None])
        for updated in range(rng.choice([1, 1, 2, 3, 4])):
            devices = (rng.choice(DEVICES),) if rng.random() < 0.15 else devices
            status = rng.choice([*STATUSES, "Closed", "Closed"])
            end = start + rng.choice([0, 1, 2, 6, 30]) if status != "New" and rng.random() < 0.7 else OPEN
            closed_at = start + 40 if status == "Closed" and rng.random() < 0.5 else None
            priority = rng.choice(["P1", "P1", "P2", None])
            log.append(Version(f"T{number}", devices, start, end, updated, status, priority, alarm, closed_at, kind))
    return log


def log_frame(log, rng):
    def cells(v):
        times = map(at, (v.start, v.end, v.updated, OPEN if v.closed_at is None else v.closed_at))
        return (v.ticket, "; ".join(v.devices), v.status, v.priority, v.alarm, v.kind, *times)

    rows = list(map(cells, rng.sample(log, len(log))))
    schema = dict.fromkeys(["ticket_id", "device_id", "status", "priority", "alarm", "kind"], pl.String)
    schema |= dict.fromkeys(["failed_at", "restored_at", "updated_at", "closed_at"], TIME)
    return pl.DataFrame(rows, schema, orient="row")


def settings(log, rules, rng, folder):
    """Each round of versions is a file of its own, and every other log has no `updated_at`."""
    for (updated,), part in log_frame(log, rng).partition_by("updated_at", as_dict=True).items():
        part.drop(["updated_at"] * (len(log) % 2)).write_parquet(folder / f"export_{updated.hour + 8}.parquet")
    failures = {"path": str(folder / "export_*.parquet"), "device_separator": ";", "unknown_end": rules.unknown_end}
    failures |= {"keep": {"status": rules.keep}} if rules.keep else {}
    failures |= {"keep_final": {"priority": rules.keep_final}} if rules.keep_final else {}
    failures |= {"one_device_per_ticket": True} if rules.one_device_per_ticket else {}
    corrections = [(ticket, "strike", None, "test") for ticket in rules.struck]
    corrections += [(ticket, "change", at(end), "test") for ticket, end in rules.new_ends]
    schema = {"ticket_id": pl.String, "action": pl.String, "new_restored_at": TIME, "reason": pl.String}
    return {
        "failures": failures,
        "inventory": pl.DataFrame({"device_id": DEVICES}),
        **({"corrections": pl.DataFrame(corrections, schema, orient="row")} if corrections else {}),
        "start": at(WINDOW[0]),
        "end": at(WINDOW[1]),
        "tables": ["devices", "breakdowns", "data_issues"],
    }


def random_rules(seed, log):
    starts = {version.ticket: version.start for version in log}
    corrected = seed % 3 == 2
    return Rules(
        keep=("New", "Closed") if seed & 1 else None,
        keep_final=("P1",) if seed & 2 else None,
        one_device_per_ticket=bool(seed & 4),
        unknown_end="closed_at" if seed % 5 == 3 else "instant",
        struck=tuple(f"T{number}" for number in range(15)) * corrected,
        new_ends=tuple((f"T{number}", starts[f"T{number}"] + 5) for number in range(15, 40)) * corrected,
    )


def expected_breakdowns(rows):
    tickets = defaultdict(list)
    for row, version, counted in rows:
        if counted and row.kind == "full" and plain.belongs(row, *WINDOW):
            tickets["priority", version.priority].append(row)
    expected = {}
    for key, own in tickets.items():
        hours = [row.end - row.start for row in own if not row.instant and row.end <= WINDOW[1]]
        expected[key] = {"tickets": len(own), "restorations": len(hours), "mean_h": statistics.fmean(hours)}
        expected[key] |= {"p50_h": np.quantile(hours, 0.5), "p90_h": np.quantile(hours, 0.9)}
    return expected


@pytest.mark.parametrize("seed", range(10))
def test_tickets_agree_with_the_plain_version_for_any_batch_count(run_fleet, monkeypatch, tmp_path, seed):
    rng = random.Random(seed)
    log = random_log(rng)
    rules = random_rules(seed, log)
    rows, fates = current_rows(log, rules, WINDOW)
    results = run_fleet(**settings(log, rules, rng, tmp_path), batches=1)

    assert {fate: results.manifest["rows"][fate] for fate in fates} == fates
    assert results.manifest["rows"]["read"] == len(log)
    outages = {name: plain.outages_of([row for row, *_ in rows if row.device == name], 0) for name in DEVICES}
    expected = {(name,): plain.measures([plain.sums(own, *WINDOW)]) for name, own in outages.items()}
    assert_rows(results["devices"], ["device_id"], expected)
    assert_rows(results["breakdowns"], ["column", "value"], expected_breakdowns(rows))

    if seed % 2:  # As if the log were large, so that its rows meet the inventory while they are split.
        monkeypatch.setattr(splitting, "_REGISTER_LOG_ROWS", 0)
    again = run_fleet(**settings(log, rules, rng, tmp_path), batches=2 + seed % 4)
    assert again.manifest["rows"] == results.manifest["rows"]
    for table in ("devices", "breakdowns"):
        assert_frame_equal(again[table], results[table], check_exact=True)
    # The texts name lines, which the shuffle has moved.
    assert_frame_equal(again["data_issues"].drop("text"), results["data_issues"].drop("text"), check_exact=True)
