"""`fleetrel demo`."""

import polars as pl

from fleetrel import api
from fleetrel.datasets.synthetic.demo import changes, estate, log, write_demo
from fleetrel.schemas.inputs import INPUTS
from fleetrel.schemas.results import RESULTS


def test_the_demo_fills_every_table_and_what_was_planted_is_found(cli, tmp_path):
    done = cli("demo")
    assert done.returncode == 0, done.stderr
    assert "report.html" in done.stdout
    assert "fleetrel show findings\n" in done.stderr
    assert len((done.stdout + done.stderr).splitlines()) <= 30
    results = api.open_results(tmp_path / "results")
    assert INPUTS.keys() <= results.manifest["settings"].keys()
    assert [table for table in RESULTS if results[table].is_empty()] == []

    found = dict(results["findings"].group_by("kind").agg(pl.col("subject").sort()).iter_rows())
    assert found["bad_actor"] == sorted(log.BAD_ACTORS)
    assert found["worsening"] == [log.WORSENING]
    storms = results["incidents"].select("incident_id", "group", "cause").rows()
    assert [storm[1:] for storm in storms] == [(changes.STORM_REGION, "Storm"), (log.STORM_REGION, "Storm")]
    assert found["incident"] == [changes.STORM_TICKET, storms[1][0]]
    several = results["devices"].filter(pl.col("spells") > 1)
    assert several.select("device_id", "site").rows() == [(changes.REPLACED, "C05"), (changes.MOVED, changes.NEW_SITE)]
    assert (found["wearing_out"], found["worse"]) == ([log.WEARING], [log.WORSE_VENDOR])
    assert found["requirement"] == ["optical-terminal"]
    assert found["common_cause"] == ["C01-core"]
    assert results["service_levels"].filter(~pl.col("met"))["contract"].unique().to_list() == ["hubs"]
    assert "C01-core" in found["service_level"]
    assert "radio-unit" in found["short_stock"]
    shortages = " ".join(results["findings"].filter(kind="short_stock")["text"])
    assert "Move 2 from Depot." in shortages and "empty until a delivery comes at North" in shortages
    orders = results["spares"].filter(pl.col("to_order") > 0, scenario="baseline")
    assert estate.SHORT_STOCK.keys() <= set(orders.select("location", "part").rows())
    assert orders.filter("is_depot")["on_hand"].min() > 0
    assert results["supply_days"].filter("major_event")["day"].dt.ordinal_day().to_list() == [log.STORM_DAY + 1]
    assert set(results["rejected"]["reason"]) == {"bad_time", "ends_before_start", "missing_device", "unknown_device"}


def test_the_demo_is_the_same_every_time(tmp_path):
    first, second = (write_demo(tmp_path / name).parent for name in "ab")
    assert [path.name for path in first.glob("*.csv") if path.read_bytes() != (second / path.name).read_bytes()] == []


def test_the_demo_keeps_clear_of_other_results(cli, tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "latest.json").write_text('{"run_id": "mine"}')
    done = cli("demo")
    assert (done.returncode, "holds other results" in done.stderr) == (2, True)
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["latest.json"]
