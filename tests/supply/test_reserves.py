"""The four modes of a reserved channel."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from fleetrel.api import SupplyChannel, supply_outage

MAIN = SupplyChannel(2.0, 20, 300, 200, 0.25, 2, 8, 0.5)
SPARE = SupplyChannel(1.5, 30, 150, 900, 0.4, 3, 10, 1.0)


def simulate(pair, years, rng):
    """Live through the years. A channel can fail only while it is ready, and the two are never taken out together."""
    lengths = [hours for channel in pair for hours in (channel.maintenance_time_h, channel.cold_time_h)]
    calendar = [(0, "maintenance"), (0, "cold"), (1, "maintenance"), (1, "cold"), (None, None)]
    rates = np.array([channel.failure_rate_per_year for channel in pair])
    times = np.sort(rng.uniform(0, years * 8760, rng.poisson(rates.sum() * years)))
    failing = rng.choice(2, len(times), p=rates / rates.sum())
    seasons = np.searchsorted(np.cumsum(lengths), times % 8760)
    repaired, hours, counts = [0.0, 0.0], Counter(), Counter()
    for time, one, season, luck in zip(times, failing, seasons, rng.exponential(size=len(times)), strict=True):
        out, state = calendar[season]
        if out == one or time < repaired[one]:
            continue
        repaired[one] = time + luck * pair[one].mttr_h
        mode = state or ("repair" if time < repaired[1 - one] else "ready")
        if mode != "ready" or one == 0:
            hours[mode] += getattr(pair[one], "switch_time_h" if mode == "ready" else f"{mode}_switch_time_h") / years
            counts[mode] += 1
    return hours, counts


@pytest.mark.parametrize("pair", [(MAIN, SPARE), (SPARE, MAIN)])
def test_the_modes_agree_with_a_simulation(pair):
    hours, counts = simulate(pair, 40_000, np.random.default_rng(1))
    for name, predicted in supply_outage(*pair)._asdict().items():
        mode = name.removesuffix("_h")
        # The formula lets a repair overlap a failure all year, and the simulation only while neither is taken out.
        share = 1 - 1550 / 8760 if mode == "repair" else 1
        assert hours[mode] == pytest.approx(predicted * share, rel=0.01 + 3.5 / counts[mode] ** 0.5)


def test_the_modes_of_a_pair_worked_by_hand():
    expected = [2 * 0.25 * (8760 - 540 - 1095), 2 * 150 * 2 + 1.5 * 300 * 3, 2 * 45 * 8 + 1.5 * 40 * 10, 900 + 300]
    assert list(supply_outage(MAIN, SPARE)) == pytest.approx([hours / 8760 for hours in expected])


def test_no_reserve_waits_for_the_repair_and_two_only_for_the_switch():
    assert list(supply_outage(MAIN)) == [0, 0, 2 * 20, 0]
    assert list(supply_outage(MAIN, SPARE, SPARE)) == [2 * 0.25, 0, 0, 0]
    assert supply_outage(SupplyChannel([1, 2], 5)).outage_h_per_year.tolist() == [5, 10]


def test_a_switch_time_is_needed_only_for_a_state_that_occurs():
    channel = SupplyChannel(1, 10, switch_time_h=0, repair_switch_time_h=5)
    assert supply_outage(channel, channel).outage_h_per_year == pytest.approx(2 * 10 * 5 / 8760)
    with pytest.raises(ValueError, match="cold_switch_time_h"):
        supply_outage(channel, replace(channel, cold_time_h=1))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"mttr_h": [1, -3]}, "mttr_h.*-3"), ({"failure_rate_per_year": np.nan}, "nan"), ({"cold_time_h": 8000}, "9435")],
)
def test_bad_figures_are_quoted(change, words):
    with pytest.raises(ValueError, match=words):
        supply_outage(replace(MAIN, **change), SPARE)
