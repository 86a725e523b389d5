"""`comparisons`."""

import math
from bisect import bisect_right

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from fleetrel import api
from fleetrel.dashboard.explaining import explain
from fleetrel.dashboard.report import render_report
from fleetrel.worker.outlook import ageing_stages
from fleetrel.worker.outlook.tasks import comparisons
from tests.outlook.diaries import at, diaries, failures, grouped, time_in
from tests.outlook.test_ageing import power_law


def test_the_worked_example():
    # By hand: the sums are 9.6 and 4.8, and the variance of the logarithm is 8.16 / (9.6 × 4.8).
    assert api.rate_ratio([2, 40], [100, 400], [4, 5], [400, 100]) == approx((2, 1.001, 3.996), abs=5e-4)


def test_a_side_with_no_failure_has_one_bound():
    # All 30 failures fall on one of two equal sides with a chance of 5% at a ratio of 0.105, so 0.2 is safe.
    assert api.rate_ratio(0, 1, 30, 1) == approx((0, 0, 0.2), abs=1e-3)
    assert api.rate_ratio(30, 1, 0, 1) == approx((np.nan, 5, np.nan), abs=1e-2, nan_ok=True)
    assert np.isnan(api.rate_ratio([5, 0], [1, 0], [0, 9], [0, 1])).all()


def stratum(day):
    edges = [0, 1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, *range(3, 20)]
    return day.site, at(day.day).year, None if day.born is None else bisect_right(edges, (day.day - day.born) / 365)


def test_a_random_fleet_agrees_with_the_plain_version(run_fleet, monkeypatch):
    inputs, days = diaries(3, moves=True, devices=100)
    # The diaries know only whole days, so they keep the old units, whose classes of age change on whole days.
    days = [day for day in days if day.vendor and (day.born is None or day.born <= -1095)]
    kept = (
        inputs["inventory"]["device_id"].is_in({day.device for day in days}) | inputs["inventory"]["vendor"].is_null()
    )
    settings = {
        **inputs,
        "inventory": inputs["inventory"].filter(kept),
        "compare_by": "Vendor",
        "tables": ["comparisons"],
    }
    found = run_fleet(**settings)["comparisons"]

    strata, departures, by_chance = grouped(days, stratum), {}, 0
    for own in strata.values():
        for device, its in grouped(own, lambda day: (day.device, day.site)).items():
            share = time_in(its, "up") / (time_in(own, "up") or math.inf)
            departures[device] = departures.get(device, 0) + failures(its) - share * failures(own)
            by_chance += share * (1 - share) * failures(own)
    dispersion = max(1, sum(each**2 for each in departures.values()) / by_chance)
    assert dispersion > 1.5
    assert found["value"].to_list() == ["x", "y", "z"]
    for row in found.to_dicts():
        sides = [grouped(own, lambda day, row=row: day.vendor == row["value"]) for own in strata.values()]
        counts = [
            [f(own.get(side, [])) for side in (True, False) for f in (failures, lambda d: time_in(d, "up"))]
            for own in sides
        ]
        k1, e1, k0, e0 = np.array(counts).T
        assert row["crude_ratio"] == approx(k1.sum() / e1.sum() / (k0.sum() / e0.sum()))
        k1, e1, k0, e0 = np.array([own for own in counts if own[1] and own[3] and own[0] + own[2]]).T
        r, s, n = k1 * e0 / (e1 + e0), k0 * e1 / (e1 + e0), len(k1)
        ratio = r.sum() / s.sum()
        chance = dispersion * ((k1 + k0) * e1 * e0 / (e1 + e0) ** 2).sum() / (r.sum() * s.sum())
        factor = math.exp(1.644854 * math.sqrt(max(chance, n / (n - 1) * ((r - ratio * s) ** 2).sum() / r.sum() ** 2)))
        assert (row["rate_ratio"], row["ratio_upper"]) == approx((ratio, ratio * factor), rel=1e-6)
        assert row["overlap"] == approx((k1 + k0).sum() / failures(days))

    monkeypatch.setattr(ageing_stages, "_SHARD_DEVICES", 7)
    monkeypatch.setattr(comparisons, "_HELD_CELLS", 1)
    assert_frame_equal(found, run_fleet(**settings, batches=4)["comparisons"], check_exact=True)


def test_age_and_site_are_not_taken_for_quality(run_year):
    # All wear out alike, and the harsh site doubles the failures. Only `batch` makes a true difference.
    rng, units = np.random.default_rng(0), 1200
    old, harsh, bad = rng.random((3, units)) < 0.5
    ages = np.where(old, rng.uniform(2, 7, units), rng.uniform(0, 5, units))
    device, hours = power_law(rng, 2.5, ages, rate=8)
    kept = rng.random(len(device)) < ((1 + harsh) * (1 + bad / 2) / 3)[device]
    attributes = {
        "site": np.where(harsh, "harsh", "mild"),
        "vendor": np.where(old, "old", "young"),
        "crew": np.where(harsh == (rng.random(units) < 0.85), "outdoor", "indoor"),
        "region": np.where(harsh, "coast", "inland"),
        "batch": np.where(bad, "bad", "good"),
    }
    results = run_year(units, device[kept], hours[kept], 1.0, -8760 * ages, attributes, compare_by=list(attributes))
    rows = {row["value"]: row for row in results["comparisons"].to_dicts()}
    for value in ("old", "outdoor"):
        assert (rows[value]["verdict"], rows[value]["rate_ratio"]) == ("cannot_tell", approx(1, abs=0.1))
        assert rows[value]["crude_ratio"] > 1.4
    assert [rows["coast"][name] for name in ("verdict", "rate_ratio", "overlap")] == ["cannot_tell", None, 0]
    assert [rows[value]["verdict"] for value in ("bad", "good", "harsh")] == ["worse", "better", "worse"]
    assert [rows[value]["rate_ratio"] for value in ("bad", "harsh")] == approx([1.5, 2], rel=0.08)

    stakes = dict(results["findings"].filter(kind="worse").select("subject", "downtime_h_at_stake").rows())
    assert stakes.keys() == {"bad", "harsh"}
    assert stakes["bad"] == approx(rows["bad"]["failures"] / 3, rel=0.15)
    assert "Compared by crew" in render_report(results)
    assert "Devices with batch bad, beside the others" in [part.title for part in explain(results, "bad", 5)]


def test_a_small_overlap_cannot_tell(run_year, steady):
    # The vendors meet at one small site only, where one of them is plainly worse.
    vendor, site = ["a"] * 105 + ["b"] * 105, ["x"] * 100 + ["both"] * 10 + ["y"] * 100
    device, hours = steady(np.random.default_rng(0), [10] * 100 + [20] * 5 + [2] * 5 + [10] * 100)
    attributes = {"vendor": vendor, "site": site}
    rows = run_year(210, device, hours, attributes=attributes, compare_by="vendor", tables=["comparisons"])[
        "comparisons"
    ]
    assert rows["ratio_lower"][0] > 1
    assert rows["verdict"].to_list() == ["cannot_tell"] * 2


def test_a_log_alone_can_name_the_vendor_and_a_slip_is_refused(run_year):
    log = {"device": [0, 0, 0, 1], "hours": [1, 50, 99, 7], "repair": None, "columns": {"Maker": ["a", "a", "a", "b"]}}
    assert run_year(0, **log, compare_by="maker")["comparisons"]["rate_ratio"].to_list() == approx([3, 1 / 3])
    with pytest.raises(api.InputError, match=r'(?s)no column "makre" to compare by.*Maker'):
        run_year(0, **log, compare_by="makre")
