"""Every table of what happened, against the slow plain version, on seeded random fleets."""

import random
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel.scheduler import intake, splitting
from tests.history import plain
from tests.history.fleets import ORIGIN, TIME, WINDOW, at, inputs, log_frame, random_fleet
from tests.history.plain import OPEN


def assert_rows(frame, key, expected):
    got = {tuple(row[name] for name in key): row for row in frame.to_dicts()}
    assert got.keys() == expected.keys()
    for name, want in expected.items():
        close = {column: pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for column, v in want.items()}
        assert {column: got[name][column] for column in want} == close, name


class Expected:
    def __init__(self, rows, listed, service, gap, stale_open):
        counted, self.fates = plain.counted_rows(rows, service, WINDOW, stale_open)
        names = listed.keys() | {row.device for row in counted}
        self.outages = {name: plain.outages_of([row for row in counted if row.device == name], gap) for name in names}
        self.service, self.groups = service, defaultdict(list)
        for name in names:
            model, site = listed.get(name, (None, None))
            for key in (("fleet", None, None), ("model", model, None), ("site,model", model, site)):
                self.groups[key].append(name)

    def exposure(self, name, lo=WINDOW[0], hi=WINDOW[1]):
        since, until = self.service.get(name, (-OPEN, OPEN))
        return max(lo, since), min(hi, until)

    def measures(self, names, *period):
        return plain.measures(
            [plain.sums(self.outages[name], *self.exposure(name, *period)) for name in names], not period
        )

    def outage_rows(self):
        return {
            (name, kind, at(outage.start)): {
                "duration_h": None if outage.instant or outage.end == OPEN else outage.end - outage.start,
                "tickets": outage.tickets,
                "cause": outage.cause,
            }
            for name, kinds in self.outages.items()
            for kind, outages in kinds.items()
            for outage in outages
            if plain.belongs(outage, *self.exposure(name))
        }

    def cause_rows(self):
        rows = {}
        for key, names in self.groups.items():
            own = [
                (name, o)
                for name in names
                for o in self.outages[name]["full"]
                if plain.belongs(o, *self.exposure(name))
            ]
            whole = self.measures(names)["downtime_h"]
            for cause in {outage.cause for _, outage in own}:
                alone = [
                    ({"full": [o], "partial": [], "planned": []}, *self.exposure(name))
                    for name, o in own
                    if o.cause == cause
                ]
                found = plain.measures([plain.sums(*each) for each in alone])
                rows[*key, cause] = {name: found[name] for name in ("failures", "downtime_h", "mttr_h")}
                rows[*key, cause]["downtime_share"] = found["downtime_h"] / whole if whole else None
        return rows


@pytest.mark.parametrize("seed", range(16))
def test_tables_agree_with_the_plain_version(run_fleet, monkeypatch, seed):
    if seed >= 8:  # As if the log were large, so that its rows meet the inventory while they are split.
        monkeypatch.setattr(splitting, "_REGISTER_LOG_ROWS", 0)
    fleet, gap, stale_open = random_fleet(seed), [0, 0, 2, 7][seed % 4], "keep" if seed % 5 == 4 else "instant"
    results = run_fleet(**inputs(*fleet), merge_gap=f"{gap}h", stale_open=stale_open, batches=1 + seed % 3)
    want, key = Expected(*fleet, gap, stale_open), ["level", "model", "site"]

    counts = results.manifest["rows"]
    assert {fate: counts[fate] for fate in want.fates} == want.fates
    assert counts["read"] == len(fleet[0])
    assert results["rejected"]["reason"].to_list() == ["outside_service"] * want.fates["rejected"]
    assert_rows(results["devices"], ["device_id"], {(name,): want.measures([name]) for name in want.outages})
    assert_rows(
        results["groups"], key, {k: want.measures(names) | {"devices": len(names)} for k, names in want.groups.items()}
    )
    days = {(ORIGIN + timedelta(days=day)).date(): (24 * day, 24 * day + 24) for day in range(3)}
    periods = {
        (*k, day): want.measures(names, *hours) for k, names in want.groups.items() for day, hours in days.items()
    }
    assert_rows(results["periods"], [*key, "period"], periods)
    assert_rows(results["outages"], ["device_id", "kind", "started_at"], want.outage_rows())
    assert_rows(results["causes"], [*key, "cause"], want.cause_rows())


def assert_same_tables(first, second, tables=("devices", "groups", "periods", "outages", "causes")):
    for table in tables:
        assert_frame_equal(first[table], second[table], check_exact=True)


@pytest.mark.parametrize("batches", [2, 7, 64])
def test_row_order_batches_and_shards_change_no_bit(run_fleet, monkeypatch, batches):
    rows, listed, service = random_fleet(99, devices=300)
    rng = random.Random(batches)
    rows = [replace(row, end=row.end + rng.randrange(3_600_000) / 3_600_000) for row in rows]
    first = run_fleet(**inputs(rows, listed, service), batches=1)

    monkeypatch.setattr(intake, "_SHARD_GROUPS", 2)
    shuffled = rng.sample(rows, len(rows)), dict(rng.sample(list(listed.items()), len(listed))), service
    second = run_fleet(**inputs(*shuffled), batches=batches)
    assert len(second.manifest["tables"]["groups"]["files"]) > 3
    assert_same_tables(first, second)


def test_a_repeated_row_or_a_ticket_cut_in_two_changes_no_measure(run_fleet):
    rows, listed, _ = random_fleet(5)
    rows = [row for row in rows if row.end != OPEN]
    halves = [replace(row, **{end: (row.start + row.end) / 2}) for row in rows for end in ("start", "end")]
    whole, cut = (run_fleet(**inputs(each, listed, {})) for each in (rows, halves + halves[:20]))
    assert_same_tables(whole, cut, ["devices", "groups", "periods"])


@pytest.mark.parametrize("seed", range(4))
def test_events_pair_as_a_plain_state_machine_does(run_fleet, seed):
    rng = random.Random(seed)
    states = ["down", "down", "up", "up", "up"]
    events = [
        (f"d{rng.randrange(30)}", rng.randrange(-6, 80, 6), rng.choice(states), rng.choice(["a", "b", None]))
        for _ in range(900)
    ]
    rows, closing = [], set()
    for track in {(device, alarm) for device, _, _, alarm in events}:
        own = [(hour, state) for device, hour, state, alarm in events if (device, alarm) == track]
        pairs, _ = plain.paired([(hour, state == "down") for hour, state in own])
        # A distant end stands for none, since an open ticket would give way to another alarm's closed one.
        rows += [plain.Row(track[0], start, min(end, 999)) for start, end in pairs]
        closing |= {(*track, end) for _, end in pairs if end != OPEN}

    window = {"start": at(WINDOW[0]), "end": at(WINDOW[1]), "tables": ["devices"]}
    schema = {"device_id": pl.String, "at": TIME, "state": pl.String, "alarm": pl.String}
    frame = pl.DataFrame([(device, at(hour), *rest) for device, hour, *rest in events], schema, orient="row")
    results = run_fleet(events=frame, batches=3, **window)
    assert_same_tables(results, run_fleet(failures=log_frame(rows), **window), ["devices"])
    counts = results.manifest["rows"]
    assert counts["used"] + counts["outside_window"] == len(rows) + len(closing)
    assert counts["filtered"] == len({event for event in events if event[2] == "up"}) - len(closing)
