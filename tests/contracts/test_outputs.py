"""Statements, findings, the report, `explain`, `diff` and the metrics."""

import html
import re
from pathlib import Path

import pytest

from fleetrel import api
from fleetrel.dashboard.comparing import compare
from fleetrel.dashboard.explaining import explain
from fleetrel.dashboard.statement import write_statement
from fleetrel.scheduler.metrics import write_metrics
from fleetrel.schemas.errors import InputError
from fleetrel.schemas.service_levels import achieved

HOSTILE = '<script>alert("x")</script>'
# Everything of Bolt's has "bolt" in it. The device "moved" was Bolt's until the 12th of March, and failed at 07:13.
INVENTORY = f"""device_id,customer,in_service_from,in_service_to
acme-1,Acme,,
moved,Bolt,,2025-03-12 09:00
moved,Acme,2025-03-12 09:00,
bolt-1,Bolt,,
{HOSTILE.replace('"', "'")},"{HOSTILE.replace('"', '""')}",,
"""
LOG = """ticket_id,device_id,kind,cause,priority,failed_at,restored_at
A1,acme-1,full,Fan,P1,2025-02-10 09:00,2025-02-10 09:30
A2,acme-1,full,Cut by Bolt's digger,P1,2025-03-07 13:00,2025-03-10 09:00
A3,acme-1,planned,,,2025-03-18 08:00,2025-03-18 11:00
A4,acme-1,full,Customer,P1,2025-03-19 08:00,2025-03-19 08:45
,acme-1,full,Fan,P1,2025-03-24 08:00,2025-03-24 13:00
bolt-T1,moved,full,Fan,bolt-P,2025-03-12 07:13,2025-03-12 15:00
bolt-T2,bolt-1,full,Fan,bolt-P,2025-03-20 08:00,2025-03-20 08:07
bolt-T3,bolt-1,planned,,,2025-03-21 08:00,2025-03-21 08:09
bolt-T4,bolt-1,full,Fan,bolt-P,2025-04-02 08:00,2025-04-02 08:35
bolt-T5,bolt-lost,full,Fan,bolt-P,2025-03-20 08:00,2025-03-20 09:00
"""
CONTRACT = {
    "name": "gold",
    "where": {"customer": ["Acme", "Bolt", HOSTILE]},
    "for_each": "customer",
    "target": 0.99,
    "hours": ["Mon-Fri 08:00-18:00"],
    "holidays": ["2025-03-03"],
    "maintenance": ["Thu 17:00-18:00"],
    "exclude_causes": ["Customer"],
    "restore_within": {"*": "4h"},
    "credits": [{"below": 0.99, "share": 0.05}],
}


def run(folder, log=LOG, start="2025-02-01", end="2025-04-10", **terms):
    (folder / "inventory.csv").write_text(INVENTORY)
    (folder / "acme-and-bolt.csv").write_text(log)
    inputs = {"inventory": folder / "inventory.csv", "failures": folder / "acme-and-bolt.csv"}
    contracts = [CONTRACT | terms]
    return api.run(**inputs, contracts=contracts, start=start, end=end, out=folder / "results", batches=2)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(tmp_path_factory.mktemp("contracts"))


def words(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", page)).split())


def statement(results, folder, service="Acme", period="2025-03", contract="gold"):
    write_statement(results, folder / "page.html", contract, service, period)
    return (folder / "page.html").read_text(encoding="utf-8")


def lines(sections):
    return [" | ".join(row) for section in sections for row in ([section.title], *section.rows)]


def test_a_statement_has_the_result_beside_the_period_before_and_all_that_counted(results, tmp_path):
    text = words(statement(results, tmp_path))
    # acme-1 has 20 days of 10 h, and the moved device 9 h and 13 days. They lose 6 h, 5 h and 6 h.
    for expected in (
        "Target missed",
        "March 2025 February 2025 Devices 2 1 Agreed time 339 h 200 h Excluded time 10 h 45 min 4 h",
        "Downtime 17 h 30 min Availability 94.821% 99.745% Target of 99% Missed Met",
        "Credit 5% None",
        "acme-1 2025-03-07 13:00 2025-03-10 09:00 6 h moved 2025-03-12 09:00 2025-03-12 15:00 6 h",
        "acme-1 Planned work 2025-03-18 08:00 2025-03-18 11:00 3 h acme-1 Excluded cause 2025-03-19 08:00",
        "Holiday 2025-03-03 00:00 2025-03-04 00:00 10 h Maintenance 2025-03-06 17:00 2025-03-06 18:00 1 h",
        "A2 acme-1 P1 2025-03-07 13:00 4 h 6 h – acme-1 P1 2025-03-24 08:00 4 h 5 h",
    ):
        assert expected in text


def test_a_statement_lists_only_the_outages_and_breaches_of_its_own_period(results, tmp_path):
    text = words(statement(results, tmp_path, period="2025-02"))
    assert "acme-1 2025-02-10 09:00" in text and "No ticket ran over its limit." in text
    assert "2025-03-07" not in text


def test_a_statement_holds_nothing_of_another_customers(results, tmp_path):
    page = statement(results, tmp_path)
    assert "bolt" in str(results.manifest["warnings"])
    assert [word for word in ("bolt", "07:13", "script", ".csv") if word in page.lower()] == []
    assert "acme" not in statement(results, tmp_path, "bolt").lower()

    # Whatever happens to the others, the page is the same but for the run's own time and id.
    others = LOG.replace("08:07", "17:00").replace("07:13", "01:00") + "bolt-T9,bolt-1,full,,,2025-03-28 08:00,\n"
    changed = statement(run(tmp_path, others), tmp_path)
    assert changed.partition("Worked out on")[0] == page.partition("Worked out on")[0]


def test_names_stay_text_and_a_running_period_is_provisional(results, tmp_path):
    page = statement(results, tmp_path, HOSTILE, "2025-04-09")
    assert "<script" not in page
    assert HOSTILE in words(page)
    assert "Provisional: these figures cover only 2025-04-01 00:00 to 2025-04-10 00:00." in words(page)


def test_the_period_before_comes_from_an_earlier_run_if_need_be(tmp_path):
    march = run(tmp_path, start="2025-03-01", end="2025-04-01")
    assert "no figures for the month before" in words(statement(march, tmp_path))
    run(tmp_path, start="2025-02-01", end="2025-03-01", target=0.9)  # Under other terms, it is no comparison.
    assert "no figures for the month before" in words(statement(march, tmp_path))
    run(tmp_path, start="2025-02-01", end="2025-03-01")
    assert "Availability 94.821% 99.745%" in words(statement(march, tmp_path))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ({"contract": "glod"}, 'Did you mean "gold"'),
        ({"service": "Acne"}, "Did you mean .*Acme"),
        ({"service": None}, "has 3 services.\nName one with --service"),
        ({"period": "2025"}, "names no month"),
        ({"period": "2025-13"}, "Write it as 2025-03"),
        ({"period": "2024-03"}, "holds February 2025 to April 2025, and not March 2024"),
    ],
)
def test_a_statement_of_nothing_is_refused_with_a_remedy(results, tmp_path, flags, said):
    with pytest.raises(InputError, match=said):
        statement(results, tmp_path, **flags)
    assert list(tmp_path.iterdir()) == []


def test_the_command_takes_the_only_contract_and_the_latest_whole_period(results, cli, tmp_path):
    done = cli("statement", "acme.html", "--service", "ACME", "--out", results.store.address)
    assert done.stdout == "Wrote the statement of Acme under gold for March 2025 to acme.html.\n"
    assert "before you send it" in done.stderr
    assert "94.821%" in (tmp_path / "acme.html").read_text(encoding="utf-8")


def test_an_availability_is_never_rounded_across_a_level():
    contract = {"target": 0.999, "credits": [{"below": 0.99}]}
    shown = [achieved(value, contract) for value in (0.999, 0.9989999, 0.9899999, 0.9999999, 1.0)]
    assert shown == ["99.900%", "99.89999%", "98.99999%", "99.99999%", "100%"]


def test_a_miss_and_a_budget_that_runs_out_reach_the_findings_the_summary_and_the_report(results):
    found = dict(results["findings"].filter(kind="service_level").select("subject", "text").rows())
    assert found.keys() == {"Acme", "Bolt"}
    assert "missed its target of 99% in March 2025, with 94.821%: 17 h down, where 3.28 h was allowed" in found["Acme"]
    # So far April has had 69 of its 216 hours.
    assert "is running out of budget in April 2025: 35 min down after 32% of the service hours" in found["Bolt"]
    assert "the whole month allows about 2.16 h" in found["Bolt"]
    assert results.manifest["summary"]["highlights"]["Contracts"] == "gold missed for 1 of 3, 3 breaches in March 2025"
    report = words(Path(results.report).read_text(encoding="utf-8"))
    assert re.search(r"Who missed .* Acme gold March 2025 94.821% .* Budgets running out .* Bolt gold April", report)
    assert "March 2025 1 of 3 missed 94.821% 3 of 4" in report


def test_explain_traces_a_service_to_the_lines_of_the_log(results):
    said = [re.sub(r"/\S*/", "", line) for line in lines(explain(results, "acme", 20))]
    for expected in (
        "March 2025 | 339 h | 10.75 h | 17 h | 94.821% | Missed | 2 of 2 | 5%",
        "acme-1 | 2025-03-07 13:00 | 2025-03-10 09:00 | 6 h | acme-and-bolt.csv, line 3",
        "Planned work | acme-1 | 2025-03-18 08:00 | 2025-03-18 11:00 | 3 h | acme-and-bolt.csv, line 4",
        "Excluded cause | acme-1 | 2025-03-19 08:00 | 2025-03-19 08:45 | 0.75 h | acme-and-bolt.csv, line 5",
        "A2 | acme-1 | P1 | 2025-03-07 13:00 | 6 h | 0 h | 4 h | acme-and-bolt.csv, line 3",
    ):
        assert expected in said
    assert "Acme | March 2025 | 94.821%" in lines(explain(results, "GOLD", 20))


def test_diff_names_every_complete_period_that_changed_whatever_the_limit(results, tmp_path):
    later = LOG.replace("02-10 09:30", "02-10 12:00").replace("08:07", "08:08").replace("08:35", "09:35")
    said = [line for line in lines(compare(results, run(tmp_path, later, end="2025-04-20"), 1)) if "gold, " in line]
    assert said == [
        "gold, February 2025 | 1 service, 1 with another verdict or credit",
        "gold, March 2025 | 1 service",
        "gold, Acme, February 2025 | met → missed | 99.745% → 98.469% | 0.5 h → 3 h | 4 h | 0 | – → 5%",
    ]
    assert not any("gold" in line for line in lines(compare(results, results, 20)))


def test_each_contract_has_metrics_of_its_last_period(results, tmp_path):
    write_metrics(tmp_path / "fleet.prom", results.store, fleet="north")
    pattern = r'fleetrel_contract_(\w+)\{fleet="north",contract="gold"\} (\S+)'
    found = {name: float(value) for name, value in re.findall(pattern, (tmp_path / "fleet.prom").read_text())}
    assert found == pytest.approx(
        {
            "services": 3,
            "services_below_target": 0,
            "lowest_availability_ratio": 1 - 35 / (69 * 60),
            "least_budget_left_seconds": 0.69 * 3600 - 35 * 60,
            "breaches": 0,
        }
    )
