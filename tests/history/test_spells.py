"""Devices that move, are replaced, and leave service when they fail."""

import random
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel.api import InputError
from fleetrel.dashboard.explaining import explain
from tests.history import plain
from tests.history.fleets import ORIGIN, TIME, WINDOW, at, log_frame
from tests.history.plain import OPEN, Row
from tests.history.plain_spells import Spell, spell_sums
from tests.history.test_against_plain import assert_rows, assert_same_tables

SCHEMA = {"device_id": pl.String, "in_service_from": TIME, "in_service_to": TIME, "model": pl.String, "site": pl.String}


def random_fleet(seed, devices=60):
    """Each device's spells, with and without gaps between them, and its distinct rows."""
    rng = random.Random(seed)
    fleet = {}
    for name in (f"d{number:02}" for number in range(devices)):
        edges = [-OPEN, *sorted(rng.sample(range(-18, 96, 6), rng.choice([0, 1, 2, 4]))), OPEN]
        spells = [Spell(*span, rng.choice("AB"), rng.choice("NS")) for span in pairwise(edges)]
        spells = [spell for spell in spells if rng.random() < 0.75] or spells[:1]
        starts = rng.sample(range(-12, 84, rng.choice([1, 3])), rng.choice([0, 2, 5, 10]))
        kinds = ["full"] * 4 + ["partial", "planned"]
        lengths = [0, 1, 2, 3, 6, 6, 12, 30, OPEN]
        fleet[name] = (
            spells,
            [Row(name, s, s + rng.choice(lengths), rng.choice(kinds), rng.choice("xy")) for s in starts],
        )
    return fleet


def run_spells(run_fleet, fleet, shuffle=None, **settings):
    listed = [(name, at(s.since), at(s.until), s.model, s.site) for name, (spells, _) in fleet.items() for s in spells]
    rows = [row for _, own in fleet.values() for row in own]
    if shuffle:
        listed, rows = shuffle.sample(listed, len(listed)), shuffle.sample(rows, len(rows))
    inputs = {"inventory": pl.DataFrame(listed, SCHEMA, orient="row"), "failures": log_frame(rows)}
    window = {"start": at(WINDOW[0]), "end": at(WINDOW[1]), "period": "day"}
    return run_fleet(**inputs, **window, **{"stale_open": "keep", "max_rejected": 1, **settings})


@pytest.mark.parametrize("seed", range(5))
def test_random_spells_agree_with_the_plain_version(run_fleet, seed):
    fleet = random_fleet(seed)
    results = run_spells(
        run_fleet, fleet, batches=1 + 3 * seed, tables=["devices", "spells", "groups", "periods", "causes"]
    )
    sums = {name: spell_sums(rows, spells, WINDOW) for name, (spells, rows) in fleet.items()}
    assert_rows(
        results["devices"], ["device_id"], {(name,): plain.measures(own.values()) for name, own in sums.items()}
    )

    listed = set(results["spells"].select("device_id", "in_service_from").rows())
    busy = {(name, at(s.since)) for name, own in sums.items() for s, (total, _) in own.items() if +total}
    assert busy <= listed
    assert {name for name, _ in listed - busy}.isdisjoint(name for name, _ in busy)
    shown = [(name, s) for name, own in sums.items() for s in own if (name, at(s.since)) in listed]
    want = {(name, at(s.since)): plain.measures([sums[name][s]]) | {"site": s.site} for name, s in shown}
    assert_rows(results["spells"], ["device_id", "in_service_from"], want)

    groups = defaultdict(list)
    for name, spell in shown:
        for key in (("fleet", None, None), ("model", spell.model, None), ("site", None, spell.site)):
            groups[key].append((name, spell))
    key = ["level", "model", "site"]
    want = {
        group: plain.measures([sums[name][spell] for name, spell in own]) | {"devices": len(dict(own))}
        for group, own in groups.items()
    }
    assert_rows(results["groups"], key, want)
    periods = {}
    for day in range(3):
        daily = {name: spell_sums(*own[::-1], WINDOW, (24 * day, 24 * day + 24)) for name, own in fleet.items()}
        for group, own in groups.items():
            parts = [daily[name][spell] for name, spell in own]
            periods[*group, (ORIGIN + timedelta(days=day)).date()] = plain.measures(parts, quantiles=False)
    assert_rows(results["periods"], [*key, "period"], periods)
    by_cause = results["causes"].group_by(key).agg(pl.col("failures", "downtime_h").sum()).sort(key)
    assert_frame_equal(by_cause, results["groups"].select(by_cause.columns).sort(key))


def test_row_order_and_batches_change_no_bit(run_fleet):
    fleet = random_fleet(7, devices=200)
    first, second = run_spells(run_fleet, fleet), run_spells(run_fleet, fleet, random.Random(1), batches=8)
    assert_same_tables(
        first, second, [table for table in first if table not in ("rejected", "findings", "data_issues")]
    )


def test_cutting_a_spell_in_two_changes_no_figure(run_fleet):
    fleet, rng = random_fleet(8, devices=150), random.Random(8)

    def cut(spell, rows):
        # Half of the cuts fall at the very moment of a failure, and others in the middle of an hour.
        hour = rng.choice([rng.randrange(*WINDOW) + rng.choice([0, 0.5]), *(row.start for row in rows[:1])])
        return [replace(spell, until=hour), replace(spell, since=hour)] if spell.since < hour < spell.until else [spell]

    halves = {name: ([half for s in spells for half in cut(s, rows)], rows) for name, (spells, rows) in fleet.items()}
    complexes = pl.DataFrame({"complex_id": [f"c{int(name[1:]) // 3}" for name in fleet], "member_id": list(fleet)})
    parts = pl.DataFrame({"model": ["A", "B"], "part": ["card", "fan"], "failure_rate_per_year": [1.0, 2.0]})
    settings = {"complexes": complexes, "parts": parts, "spares": {"lead_time": "6h", "location": "site"}}
    whole, parted = (run_spells(run_fleet, each, **settings) for each in (fleet, halves))
    assert parted["spells"].height > whole["spells"].height + 50
    assert whole["complexes"].height and whole["spares"].height
    for table in (table for table in whole if table != "spells"):
        assert_frame_equal(*(run[table].drop("spells", strict=False) for run in (whole, parted)), check_exact=True)


def test_a_failure_that_ends_a_spell_counts_in_it(run_fleet):
    fleet = {
        "at the end": ([Spell(-OPEN, 30, "A", "N")], [30]),
        "on the last day": ([Spell(-OPEN, 24, "A", "N")], [40]),
        "after a stated time": ([Spell(-OPEN, 30, "A", "N")], [31]),
        "replaced": ([Spell(-OPEN, 30, "A", "N"), Spell(30, OPEN, "B", "N")], [30]),
        "in the next spell": ([Spell(-OPEN, 24, "A", "N"), Spell(30, OPEN, "B", "N")], [31]),
    }
    results = run_spells(run_fleet, {name: (spells, [Row(name, *starts)]) for name, (spells, starts) in fleet.items()})
    assert results["spells"].select("device_id", "model", "failures", "open_outages", "downtime_h").rows() == [
        ("after a stated time", "A", 0, 0, 0),
        ("at the end", "A", 1, 0, 0),
        ("in the next spell", "A", 0, 0, 0),
        ("in the next spell", "B", 1, 1, 41),
        ("on the last day", "A", 1, 0, 0),
        ("replaced", "A", 1, 0, 0),
        ("replaced", "B", 0, 0, 0),
    ]
    assert results["rejected"]["reason"].to_list() == ["outside_service"]
    # The new unit does not answer for the old one.
    assert results["device_rates"].filter(device_id="replaced")["failures"].item() == 0


def test_the_last_day_of_service_is_a_day_on_the_fleets_clocks(run_csv):
    results = run_csv(
        inventory=["device_id,in_service_to", "a,2025-03-09", "b,2025-03-09"],
        # The clocks go forward on the 9th, so it has 23 hours.
        failures=["device_id,failed_at", "a,2025-03-09 23:30", "b,2025-03-10 00:30"],
        timezone="America/New_York",
        start="2025-03-01",
        tables=["devices"],
    )
    assert results["devices"]["failures"].to_list() == [1, 0]


def test_a_complex_is_not_exposed_between_its_only_members_spells(run_fleet):
    fleet = {"a": ([Spell(-OPEN, 10, "A", "N"), Spell(30, OPEN, "A", "S")], [Row("a", 40, 44)])}
    results = run_spells(run_fleet, fleet, complexes=pl.DataFrame({"complex_id": ["c"], "member_id": ["a"]}))
    assert results["complexes"].filter(basis="observed").select("exposure_h", "downtime_h").rows() == [(52, 4)]


def test_spells_that_overlap_are_joined_if_they_agree_and_otherwise_stop_the_run(run_fleet):
    rows = [Row("a", 1, 2)]
    agree = run_spells(
        run_fleet, {"a": ([Spell(0, 40, "A", "N"), Spell(5, 9, "A", "N"), Spell(30, 50, "A", "N")], rows)}
    )
    assert agree["devices"].select("exposure_h", "spells").row(0) == (50, 1)
    assert agree["spells"].is_empty()
    with pytest.raises(InputError, match=r'line 3: device "a" is also in .*line 1, with another site'):
        run_spells(run_fleet, {"a": ([Spell(0, 40, "A", "N"), Spell(5, 9, "A", "N"), Spell(30, 50, "A", "S")], rows)})


def test_explain_lists_a_devices_spells_and_leaves_its_past_where_it_happened(run_fleet):
    spells = [Spell(-OPEN, 24, "A", "North"), Spell(24, OPEN, "A", "South")]
    results = run_spells(run_fleet, {"a": (spells, [Row("a", 22, 28), Row("a", 1, 2)])})
    (listed,) = (section for section in explain(results, "a", 20) if section.title == "Spells")
    assert [row[2:] for row in listed.rows] == [["North", "24 h", "2", "3 h"], ["South", "48 h", "0", "4 h"]]
    (worst,) = (section for section in explain(results, "North", 20) if section.title.startswith("Its devices"))
    assert worst.rows == [["a", "2", "3 h", "100%"]]


def test_the_ticket_that_ended_a_unit_is_not_forgotten_once_its_replacement_has_one(run_fleet):
    spells = [Spell(-OPEN, 30, "A", "N"), Spell(30, OPEN, "B", "N")]
    results = run_spells(run_fleet, {"a": (spells, [Row("a", 30), Row("a", 40, 42)])}, stale_open="instant")
    assert results["spells"]["failures", "downtime_h"].rows() == [(1, 0), (1, 2)]
    assert results.manifest["stale_tickets"] == 0
    (outages,) = (section for section in explain(results, "a", 20) if section.title.startswith("Outages"))
    assert [row[0].strip() for row in outages.rows] == ["full", "└", "full", "└"]
