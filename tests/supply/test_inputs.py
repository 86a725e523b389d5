"""Ways of stating channels and loads, and the refusal of those that cannot be used."""

from pathlib import Path

import pytest

from fleetrel.schemas.errors import InputError

HEADER = (
    "channel_id,from_node,to_node,failure_rate_per_year,mttr_h,reserve_for,switch_time_h,repair_switch_time_h,"
    "cold_time_h,cold_switch_time_h,switchgear,normally_open\n"
)
LINE = "line,grid,bus,0.5,4"
LOAD = "load_id,node,mean_kw\npump,bus,10\n"


def channels(*rows):
    return HEADER + "".join(row + "," * (HEADER.count(",") - row.count(",")) + "\n" for row in rows)


def keyed(frame):
    return frame.rows_by_key(frame.columns[0], named=True, unique=True)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([LINE, "again,grid,BUS,1,1"], 'line 3: channels "line" and "again" both feed .* closed loop'),
        ([LINE, "a,x,y,1,1", "b,y,x,1,1", "c,y,z,1,1"], 'line 3: a closed loop.* "b", "a"'),
        ([LINE, "a,x,x,1,1"], "closed loop"),
        ([LINE, "LINE,bus,x,1,1"], 'line 3: channel_id "LINE" is listed again'),
        (["line,grid,buss,1,1"], 'loads.csv, line 2: load "pump" has no path to a source'),
        (["line,grid,x,1,1", "tie,x,bus,,,,1,,,,,true"], 'load "pump" has no path to a source'),
        ([LINE, "spare,grid,bus,1,1,lime"], 'line 3: .* reserve for "lime", which is not a channel'),
        ([LINE + ",spare", "spare,grid,bus,1,1,line"], "itself a reserve"),
        ([LINE, "spare,grid,bus,1,1,line,1,1"], 'line 2: channel "line" has a reserve but no switch_time'),
        ([LINE + ",,1", "spare,grid,bus,1,1,line,1,1"], '"line" can fail while "spare" is in repair.* repair_switch'),
        ([LINE + ",,1,1", "spare,grid,bus,1,1,line,1,1,50"], "no cold_switch_time"),
        ([LINE, "tie,bus,x,,,,,,,,,true"], "normally open but has no switch_time"),
        ([LINE, "spur,bus,x,1,1,,,,,,disconnect"], 'line 3: a fault on channel "spur" .* no switch_time'),
        (["line,grid,bus,100,90"], "9,000.0 h, which exceeds a year"),
        ([LINE + ",,1,1,,1", "spare,grid,bus,1,1,line,1,1,8758"], "between them .* 8,761.0 h, which exceeds a year"),
        (["line,grid,bus,,4"], '"line" has no failure_rate'),
        (["line,grid,bus,1"], '"line" has no mttr'),
    ],
)
def test_bad_channels_are_refused(run_csv, rows, words):
    with pytest.raises(InputError, match=words):
        run_csv(channels=channels(*rows), loads=LOAD)


@pytest.mark.parametrize(
    ("columns", "values", "words"),
    [
        ("mean_kw", "8e307", "too large to be real"),
        ("rated_kw", "5", "has rated_kw but no utilisation"),
        ("annual_energy_kwh", "5", "but no operating_time"),
        ("annual_energy_kwh,operating_time_h", "5,0", "operating_time of 0 h"),
        ("mean_kw,rated_kw,utilisation", "5,20,0.5", "disagree, from 5 kW to 10 kW"),
    ],
)
def test_bad_loads_are_refused(run_csv, columns, values, words):
    with pytest.raises(InputError, match=f"line 2: .*{words}"):
        run_csv(channels=channels(LINE), loads=f"load_id,node,{columns}\n{{pump}},bus,{values}\n")


def test_loads_need_channels_but_channels_need_no_loads(run_csv):
    with pytest.raises(InputError, match="no channels"):
        run_csv(loads=LOAD)
    line = keyed(run_csv(channels=channels(LINE))["supply_channels"])["line"]
    assert (line["outage_h_per_year"], line["unserved_kwh_per_year"]) == (2, None)


def test_a_misspelt_node_is_a_warning_and_with_listed_sources_an_error(run_csv):
    tables = {"channels": channels(LINE, "spur,buss,x,1,1"), "loads": LOAD}
    assert any('"buss", "grid"' in warning for warning in run_csv(**tables).manifest["warnings"])
    with pytest.raises(InputError, match='line 3: channel "spur" has no path to a source'):
        run_csv(**tables, supply={"sources": "Grid"})
    with pytest.raises(InputError, match='"bus", which a channel feeds'):
        run_csv(**tables, supply={"sources": ["grid", "bus"]})


def test_figures_that_no_load_depends_on_may_be_blank(run_csv):
    rows = [
        "line,grid,a,0.5,,,0.2",
        "r1,grid,a,,,line",
        "r2,grid,a,,,line",
        "bar,a,b,0",
        "cable,b,bus,1,3,,,,,,disconnect",
    ]
    results = run_csv(channels=channels(*rows), loads="load_id,node,customers\npump,bus,5\n")
    pump = keyed(results["supply_loads"])["pump"]
    assert (pump["outage_h_per_year"], pump["unserved_kwh_per_year"]) == (pytest.approx(0.5 * 0.2 + 3), None)
    assert keyed(results["supply_channels"])["r1"]["outage_h_per_year"] is None


def test_the_plant_example_worked_by_hand(run_fleet):
    results = run_fleet(config=Path(__file__).parents[2] / "examples/plant/fleet.toml")
    loads, lines = keyed(results["supply_loads"]), keyed(results["supply_channels"])
    ready = 1 - (36 + 7.2 + 36 + 7.7 + 1460) / 8760
    overlaps = (1.9 * 36 * 1.5 + 0.8 * 7.7 * 6 + 1.1 * 7.2 * 5 + 0.8 * 1460 * 0.75) / 8760
    incoming = 0.8 * 0.05 * ready + overlaps
    assert lines["south-line"]["outage_h_per_year"] == pytest.approx(1.1 * 0.05 * ready + overlaps)
    assert lines["south-line"]["unserved_kwh_per_year"] is None
    # The logged cable failed twice, for 12 h in all, in a year less those 12 h and 6 h of planned work.
    for name, kw, hours in [
        ("compressors", 340, 0),
        ("boilers", 150 * 0.7, 12 * 8760 / 8742),
        ("milk-pumps", 90 * 0.45, 0.12 * 16 + 0.08 * 0.5),
        ("pasteuriser", 1560000 / 6000, 0.12 * 1 + 0.08 * 16),
        ("packing-lines", 280 * 0.65, 0.1 * 16),
    ]:
        assert loads[name]["unserved_kwh_per_year"] == pytest.approx(kw * (incoming + hours))
    # The cold store's reserves take over without a break.
    assert loads["compressors"]["interruptions_per_year"] == pytest.approx(0.8)
    assert loads["compressors"]["chain_failure_rate_per_year"] == pytest.approx(0.95)
    assert loads["compressors"]["unserved_share"] == pytest.approx(incoming / 8760)
    assert loads["compressors"]["cost_per_year"] == pytest.approx(12 * 340 * incoming)
    assert loads["pasteuriser"]["energy_kwh_per_year"] == 1560000
    for column in ("unserved_kwh_per_year", "cost_per_year"):
        assert results["supply_channels"][column].sum() == pytest.approx(results["supply_indices"][column].item())
    assert results.manifest["warnings"] == []
