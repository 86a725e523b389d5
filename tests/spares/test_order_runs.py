"""Whole runs with stock positions, repairable parts, quantities and orders."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel import api
from fleetrel.worker.spares import counting

PARTS = "model,part,quantity,failure_rate_per_h,lead_time_d,unit_cost"
STOCK = "location,part,on_hand,on_order,in_repair,reserved"
LINE = ["location", "action", "from_location", "quantity", "cost"]


@pytest.fixture
def run(run_fleet, csv):
    """Three sites with 100 units of a part each. At 1e-4 an hour and 30 days, each needs 14."""

    def go(held, parts=(PARTS, "M,PSU,100,1e-4,30,400"), spares=(), **more):
        sites = pl.DataFrame({"device_id": ["n", "s", "e"], "model": "M", "site": ["North", "South", "East"]})
        tables = {"parts": csv("parts", *parts), "stock": held and csv("stock", *held)} | more
        return run_fleet(inventory=sites, spares={"location": "site", **dict(spares)}, **tables)

    return go


def told(results):
    """Every warning and data issue."""
    return " ".join([*results.manifest["warnings"], *results["data_issues"]["text"]])


def test_surplus_moves_first_and_the_rest_is_bought_in_whole_packs(run):
    parts = f"{PARTS},MOQ,Pack size,Supplier", "M,PSU,100,1e-4,30,400,5,2,Acme"
    results = run([STOCK, "North,PSU,2,3,,", "South,PSU,20,0,0,0", "East,PSU,14,0,0,0"], parts, {"currency": "EUR"})
    assert results["orders"].select(*LINE, "supplier", "extra").rows() == [
        ("North", "buy", None, 6, 2400, "Acme", 3),
        ("North", "transfer", "South", 6, 0, None, 0),
    ]
    before, after = api.stock_performance(7.2, stock=[5, 17]).shortage_risk
    assert results["orders"].select("risk_before", "risk_after").row(0) == pytest.approx((before, after))
    (finding,) = results["findings"]["text"]
    assert "at North: 2 on hand and 3 on order where 14 are" in finding
    assert finding.endswith(
        "Move 6 from South, and order 6 (3 more than needed, as the supplier sells no fewer), for 2,400 EUR."
    )
    assert results.manifest["summary"]["highlights"]["Spares"] == "hold 42; move 6, order 6 for 2,400 EUR"
    assert told(results) == ""


def test_the_devices_at_a_depot_wait_for_its_shortage_too(run, csv):
    stores = csv("stores", "location,depot,transit_time_d", "South,North,1")
    held = [STOCK, "South,PSU,99,0,0,0", "East,PSU,14,0,0,0"]
    results = run(held, spares={"transfers": "none"}, stores=stores, tables=["findings"])
    # North holds nothing, so its own 7.2 parts on order are always awaited, for a year.
    assert results["findings"]["downtime_h_at_stake"].to_list() == [pytest.approx(7.2 * 8760)]


def test_a_repairable_part(run):
    parts = (
        f"{PARTS},turnaround_time_d,scrap_share",
        "M,PSU,100,1e-4,30,400,10,25%",
        "M,card,100,1e-4,,9,15,",
        "M,fan,1,1e-4,30,9,5,0.9",
    )
    results = run([STOCK, "North,PSU,3,0,5,0", "South,PSU,12,0,0,2", "East,PSU,1,9,0,0", "East,fan,0,0,10,0"], parts)
    figures = (
        results["spares"].filter(part="PSU").select("lead_time_h", "recommended", "position", "to_order", "surplus")
    )
    assert figures.rows() == [(360, 9, 10, 0, 0), (360, 9, 6, 3, 0), (360, 9, 10, 0, 1)]
    # With no scrap, no lead time is needed. And a tenth of ten is one, whatever the floats say.
    assert results["spares"].filter(part="card")["lead_time_h"].to_list() == [360] * 3
    assert results["spares"].filter(part="fan", location="East")["position"].item() == 1


@pytest.mark.parametrize("spread", ["fixed", "exponential"])
def test_a_simulated_repair_loop_is_short_as_often_as_promised(run, spread):
    parts = f"{PARTS},turnaround_time_d,scrap_share", "M,PSU,100,1e-4,30,400,10,0.25"
    stores = run([STOCK, "North,PSU,2,1,4,0", "South,PSU,9,0,0,0", "East,PSU,3,0,0,0"], parts, tables=["spares"])[
        "spares"
    ]
    rng, count = np.random.default_rng(5), 400_000
    failures = np.cumsum(rng.exponential(100, count))
    repairs = np.full(count, 240.0) if spread == "fixed" else rng.exponential(240, count)
    returns = failures + np.where(rng.random(count) < 0.25, 720, repairs)
    times = np.concatenate([failures, returns])
    order = np.argsort(times)
    away, lasts = np.cumsum(np.where(order < count, 1, -1))[:-1], np.diff(times[order])
    for position, risk, backorders in stores.select("position", "shortage_risk", "backorders").rows():
        waiting = np.maximum(away - position, 0)
        found = np.average(waiting > 0, weights=lasts), np.average(waiting, weights=lasts)
        assert found == pytest.approx((risk, backorders), rel=0.08)


def test_an_empty_shelf_is_a_finding_though_enough_is_coming(run):
    results = run([STOCK, "North,PSU,1,14,0,1", "South,PSU,1,13,0,0", "East,PSU,14,0,0,0"])
    assert results["orders"].is_empty()
    ((kind, text, stake),) = results["findings"].select("kind", "text", "downtime_h_at_stake").rows()
    assert (
        kind == "short_stock" and "empty until a delivery comes at North: 1 on hand, 14 on order and 1 reserved" in text
    )
    # 7.2 failures in the 720 h wait for half of that on average.
    assert stake == pytest.approx(7.2 * 360)


def test_an_order_budget_defers_the_rest(run):
    parts = PARTS, "M,PSU,100,1e-4,30,400", "M,fan,100,1e-4,30,"
    results = run(
        [STOCK, "North,PSU,2,0,0,0", "South,PSU,12,0,0,0", "East,PSU,14,0,0,0"], parts, {"order_budget": 4399}
    )
    assert results["orders"].filter(part="PSU").select(LINE).rows() == [
        ("North", "buy", None, 10, 4000),
        ("North", "deferred", None, 2, 800),
        ("South", "deferred", None, 2, 800),
    ]
    assert set(results["orders"].filter(part="fan")["action"]) == {"deferred"}
    assert 'The order for "fan" is deferred' in told(results)
    assert "Order 10, for 4,000. The order budget leaves 4 unbought, worth 1,600." in " ".join(
        results["findings"]["text"]
    )
    assert "order_budget does nothing" in told(run(None, spares={"order_budget": 1}))


def random_network(seed):
    rng = np.random.default_rng(seed)
    sites, parts = [f"s{at:02}" for at in range(24)], [f"p{at}" for at in range(12)]
    depots = {site: rng.choice(["hub", "west", "east", "s00"]) for site in sites[1:16]} | {"west": "hub"}
    shelves = [
        (store, part) for store in [*sites, "hub", "west", "east", "shed"] for part in parts if rng.random() < 0.9
    ]
    counts = {
        name: rng.poisson(mean, len(shelves))
        for name, mean in {"on_order": 0.5, "in_repair": 0.5, "reserved": 0.4}.items()
    }
    terms = {
        "min_order": rng.integers(0, 30, 12),
        "pack_size": rng.integers(0, 7, 12),
        "unit_cost": rng.uniform(1, 99, 12).round(2),
    }
    return {
        "inventory": pl.DataFrame(
            {"device_id": np.arange(300).astype(str), "model": "M", "site": rng.choice(sites, 300)}
        ),
        "parts": pl.DataFrame({"model": "M", "part": parts, "failure_rate_per_year": rng.uniform(0.1, 3, 12), **terms}),
        "stores": pl.DataFrame({"location": list(depots), "depot": list(depots.values()), "transit_time_d": 3}),
        "stock": pl.DataFrame(shelves, ["location", "part"], orient="row").with_columns(
            on_hand=rng.poisson(3, len(shelves)), **counts
        ),
    }


@pytest.mark.parametrize(
    ("seed", "rules"),
    list(enumerate([{}, {"transfers": "depot"}, {"transfers": "none", "order_budget": 9000}, {"order_budget": 3000}])),
)
def test_on_random_networks_donors_keep_their_level_and_every_need_is_met_or_deferred(
    run_fleet, monkeypatch, seed, rules
):
    inputs, spares = random_network(seed), {"location": "site", "lead_time": "30d", **rules}
    results = run_fleet(**inputs, spares=spares, tables=["spares", "orders", "order_effects"])
    orders, stores = results["orders"], {(row["location"], row["part"]): row for row in results["spares"].to_dicts()}
    met, left = dict.fromkeys(stores, 0), {line: row["on_hand"] - row["reserved"] for line, row in stores.items()}
    for line in orders.to_dicts():
        taker, donor = ((line[name], line["part"]) for name in ("location", "from_location"))
        met[taker] += line["quantity"] - line["extra"]
        if line["action"] == "transfer":
            left[donor] -= line["quantity"]
            assert left[donor] >= stores[donor]["recommended"]
            assert rules.get("transfers") != "depot" or line["from_location"] == stores[taker]["depot"]
    assert met == {line: row["to_order"] for line, row in stores.items()}
    actions = {
        "buy",
        "deferred" if "order_budget" in rules else "buy",
        "buy" if rules.get("transfers") == "none" else "transfer",
    }
    assert set(orders["action"]) == actions
    bought = (
        orders.filter(action="buy")
        .group_by("part")
        .agg(bought=pl.sum("quantity"), cost=pl.sum("cost"))
        .join(inputs["parts"], "part")
    )
    assert bought.filter(
        (pl.col("bought") < pl.col("min_order")) | (pl.col("bought") % pl.col("pack_size").clip(1) > 0)
    ).is_empty()
    assert bought["cost"].sum() <= rules.get("order_budget", np.inf)

    # Once the order has arrived, a second run finds the risks and the waiting that the first foretold.
    arriving = orders.filter(pl.col("action") != "deferred").select("location", "part", on_hand="quantity")
    leaving = orders.drop_nulls("from_location").select(
        location="from_location", part="part", on_hand=-pl.col("quantity")
    )
    stock = pl.concat([inputs["stock"], arriving, leaving], how="diagonal").group_by("location", "part").sum()
    later = run_fleet(**inputs | {"stock": stock}, spares=spares, tables=["spares", "order_effects"])
    foretold = orders.join(later["spares"], ["location", "part"])
    assert foretold["risk_after"].to_list() == pytest.approx(foretold["shortage_risk"].to_list())
    assert results["order_effects"]["waiting_after"].to_list() == pytest.approx(
        later["order_effects"]["waiting_before"].to_list()
    )
    assert later["spares"]["to_order"].sum() == orders.filter(action="deferred")["quantity"].sum()

    monkeypatch.setattr(counting, "_SHARD_ROWS", 1000)
    shuffled = {name: table.sample(fraction=1, shuffle=True, seed=1) for name, table in inputs.items()}
    cut = run_fleet(**shuffled, spares=spares, tables=["spares", "orders"], batches=3)
    assert len(cut.manifest["tables"]["spares"]["files"]) > 1
    assert_frame_equal(cut["orders"], orders, check_exact=True)


def test_quantities_on_tickets(run_fleet, csv):
    log = csv(
        "log",
        "device_id,failed_at,part,Qty",
        *("a,2025-01-02,DIMM,8", "b,2025-03-02,DIMM,", "b,2025-04-02,DIMM,0", "a,2025-05-02,,50"),
        *("a,2025-06-02,DIMM,a few", "a;b,2025-07-02,DIMM,5"),
    )
    window = {"start": "2025-01-01", "end": "2026-01-01"}
    results = run_fleet(failures={"path": str(log), "device_separator": ";"}, spares={"lead_time": "30d"}, **window)
    assert results["spares"].select("part", "demand_per_year").rows() == [("DIMM", pytest.approx(8 + 1 + 0 + 1 + 5))]
    assert results.manifest["rows"]["used"] == 6
    assert 'line 6: "a few"' in told(results) and "name no part" in told(results)


def test_stock_for_parts_that_are_used_eight_at_a_time_keeps_its_promise(run_fleet, log):
    rng = np.random.default_rng(6)
    hours = np.sort(rng.uniform(0, 20 * 8760, 2000))
    tickets = log(hours, (np.arange(2000) % 500).astype(str), part="DIMM", quantity=np.full(2000, 8))
    tried = run_fleet(failures=tickets, spares={"lead_time": "14d"}, tables=["spares_backtest"])["spares_backtest"]
    assert tried["realised_risk"].item() < 0.015 < 0.1 < tried["poisson_realised_risk"].item()


def test_columns_that_only_look_like_the_new_fields(run, csv):
    log = csv("log", "device_id,failed_at,quantity", "n,2025-01-02,lots")
    parts = f"{PARTS},Поставщик,Supplier name,Turnaround,min_order", "M,PSU,100,1e-4,30,400,A,B,10,ask"
    results = run(
        ["location,part,quantity,reserved", "North,PSU,20,yes", "South,PSU,20,2", "South,PSU,20,3"], parts, failures=log
    )
    stores = results["spares"].filter(pl.col("on_hand") > 0)
    assert stores.select("on_hand", "position", "lead_time_h").rows() == [(20, 20, 720), (20, 17, 720)]
    assert set(
        results["data_issues"].filter(pl.col("code").is_in(["bad_optional_value", "ambiguous_column"]))["subject"]
    ) == {*("stock.reserved", "parts.supplier", "parts.turnaround_time", "parts.min_order")}
    assert 'line 3: "South" has 2 of "PSU" as reserved, but more on another row' in told(results)


def test_reservations_are_not_taken_off_twice(run, csv):
    path = csv("net", "location,part,Available,reserved", "North,PSU,20,5")
    results = run(None, stock={"path": str(path), "columns": {"on_hand": "Available"}})
    assert results["spares"].filter(location="North")["position"].item() == 20
    assert 'no field of [stock] is read from "reserved"' in told(results)
