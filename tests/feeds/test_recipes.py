"""The recipes of docs/feeds.md, run as they are printed and checked against the tables of the run."""

import duckdb
import polars as pl
import pytest

from tests.feeds.manual import blocks


@pytest.fixture(autouse=True)
def beside_the_results(demo, monkeypatch):
    monkeypatch.chdir(demo.store.folder.parent)


def duck(number):
    with duckdb.connect() as connection:
        return connection.sql(blocks("DuckDB")[number]).pl()


def python(heading, number):
    exec(blocks(heading)[number], names := {})
    return names


def test_duckdb_regroups_as_a_run_would(demo, run_fleet):
    run = run_fleet("inputs/fleet.toml", group_by=[["region", "model"]], tables=["groups"])
    found = duck(0).sort("region", "model")
    expected = run["groups"].filter(level="region,model").sort("region", "model")
    for name in ("failures", "mttr_h", "availability"):
        assert found[name].cast(pl.Float64).to_list() == pytest.approx(expected[name].to_list())


def test_duckdb_finds_the_longest_outages(demo):
    assert (
        duck(1)["duration_h"].to_list()
        == sorted(demo["outages"].filter(kind="full")["duration_h"].drop_nulls())[:-11:-1]
    )


def test_pandas_pivots_the_periods(demo):
    expected = demo["periods"].filter(level="model", model="base-station")["availability"]
    assert python("pandas", 0)["by_month"]["base-station"].to_list() == expected.to_list()


def test_pandas_lists_the_orders(demo):
    assert (
        python("pandas", 1)["orders"]["to_order"].sum()
        == demo["spares"].filter(scenario="baseline")["to_order"].sum()
        > 0
    )


def test_a_frame_is_an_input():
    assert python("Frames as inputs", 0)["mttr_h"] == 1.5
