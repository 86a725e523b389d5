"""What is refused, what is only reported, and what needs no word at all."""

import pytest

from fleetrel.schemas.errors import DataError, SettingsError

PARTS = "model,part,failure_rate_per_year,lead_time_d,unit_cost"
STOCK = "location,part,on_hand"
STORES = "location,depot,transit_time_h"
BY_SITE = {"location": "site"}


@pytest.fixture
def run(run_fleet, csv):
    """Run one device with one part. A list is a table's lines, and None leaves a table out."""

    def go(scenarios=(), **given):
        given = {"inventory": ["device_id,model,site", "d,M,a"], "parts": [PARTS, "M,card,9,30,5"]} | given
        given = {
            name: csv(name, *value) if isinstance(value, list) else value for name, value in given.items() if value
        }
        return run_fleet(scenarios=list(scenarios), **given)

    return go


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"stock": [STOCK, "fleet,card,-2"]}, DataError, r"(?s)stock\.csv.*line 2.*-2"),
        ({"stock": [STOCK, "a,card,2", "A,Card,3"]}, DataError, r'stock\.csv, line 3: "A" holds 3 .* on line 2'),
        ({"parts": [PARTS, "M,card,9,30,5", "M,fan,9,,5"]}, DataError, r'line 3: no lead_time is given for "fan"'),
        ({"parts": None, "spares": BY_SITE}, SettingsError, r'no lead_time is given for "M"'),
        ({"parts": [PARTS, "M,card,9,30,"], "spares": {"budget": 9}}, DataError, r"line 2: no unit_cost .* budget"),
        ({"parts": None, "spares": {"budget": 9, "lead_time": "9d"}}, SettingsError, r"no unit_cost .* budget"),
        (
            {"stores": [STORES, "a,b,1", "b,c,1", "c,B,1"], "spares": BY_SITE},
            DataError,
            r"cycle: (b → c → b|c → b → c)",
        ),
        ({"stores": [STORES, "a,A,1"], "spares": BY_SITE}, DataError, r"line 2: the depots form a cycle: a → a"),
        ({"stores": [STORES, "a,b,1", "a,c,1"], "spares": BY_SITE}, DataError, r"line 3: .* another depot"),
        ({"stores": [STORES, "a,b,1"]}, SettingsError, r'location = "site"'),
        ({"spares": {"location": "sight"}}, SettingsError, r'(?s)"sight".*The devices have: .*site'),
        ({"scenarios": [{"name": "x", "where": {"sit": "a"}}]}, SettingsError, r'Did you mean "site"'),
        ({"scenarios": [{"name": "Baseline"}]}, SettingsError, r'"Baseline" is taken'),
        ({"scenarios": [{"name": "x"}, {"name": "x"}]}, SettingsError, r'"x" is taken'),
        ({"parts": [PARTS, "M,card,1e30,30,5"]}, DataError, r'(?s)"card".*unit'),
        ({"parts": [PARTS, "M,card,1e10,30,5"], "spares": {"budget": 9}}, DataError, r"(?s)too many.*unit"),
    ],
)
def test_refusals(run, given, error, words):
    with pytest.raises(error, match=words):
        run(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"parts": None, "failures": ["device_id,failed_at,part", "d,2001-01-01,card"]},
        {"parts": ["model,part,failure_rate_per_year", "M,card,9"]},
        {"parts": [PARTS, "M,card,9,,5"]},
        {"parts": [PARTS, "M,card,9,,5", "Other,fan,9,30,5"]},
        {"inventory": None},
    ],
)
def test_a_run_with_no_word_of_spares_sizes_none(run, given):
    results = run(**given)
    assert results["spares"].is_empty()
    assert not [text for text in results.manifest["warnings"] if "spares" in text]


def test_a_model_that_no_table_describes_is_left_unsized(run):
    results = run(inventory=["device_id,model", "d,M", "e,Odd"], spares={"budget": 20})
    assert results["spares"].select("part", "installed", "recommended").rows() == [("Odd", 1, None), ("card", 1, 3)]
    assert results["spares_plan"]["part"].to_list() == ["card"]
    assert results["spares_availability"].filter(model="Odd")["supply_delay_h"].item() is None
    assert any('"Odd"' in text for text in results.manifest["warnings"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"inventory": None, "spares": {"lead_time": "9d"}}, "needs an inventory or a log"),
        ({"scenarios": [{"name": "x", "where": {"site": "b"}}]}, "names no device"),
        ({"inventory": ["device_id,model,site", "d,M,a", "e,M,"], "spares": BY_SITE}, "(no location)"),
        ({"stores": [STORES, "a,hub,1", "aa,hub,1"], "spares": BY_SITE}, '"aa", where the fleet has no device'),
        ({"inventory": ["device_id,model", "d,M", "e,N"], "parts": [PARTS, "M,x,1,1,5", "N,x,1,1,6"]}, "the highest"),
        ({"inventory": ["device_id,model,in_service_to", "d,M,2001-01-01"], "spares": {"budget": 5}}, "in service"),
    ],
)
def test_warnings(run, given, words):
    assert any(words in text for text in run(**given).manifest["warnings"])
