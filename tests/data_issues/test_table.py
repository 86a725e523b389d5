"""The table of data issues, what is made from it, and the settings that act on it."""

import polars as pl
import pytest

from fleetrel import api
from fleetrel.dashboard.comparing import compare
from fleetrel.datasets.store import Store
from fleetrel.scheduler.metrics import write_metrics
from fleetrel.schemas.errors import DataError, SettingsError
from fleetrel.schemas.issue_wording import doubtful_downtime, worst_few
from tests.data_issues.logs import HEADER, INVENTORY, MARCH, daily, fleet, issues, row

CLEAN = [HEADER, *daily()]
NOISY = [
    HEADER,
    *daily(days=[*range(8), *range(22, 31)]),
    *(row(f"<u{n}>", "2025-01-01 10:00", None) for n in range(8)),
    *(row(f"d{n}", "2025-03-01 01:00", None) for n in range(3)),
    "d1,soon,",
]


def test_a_clean_log_raises_nothing(run_csv):
    results = run_csv(failures=CLEAN, inventory=INVENTORY, fail_on="all", **MARCH)
    assert (results["data_issues"].height, results.manifest["warnings"]) == (0, [])
    assert doubtful_downtime(results.manifest) == ""


def test_everything_comes_from_the_one_table(run_csv, tmp_path):
    results = run_csv(failures=NOISY, inventory=INVENTORY, batches=1, **MARCH)
    table, manifest = results["data_issues"], results.manifest
    assert set(table["code"]) == {"unknown_devices", "long_outage", "forgotten_tickets", "rejected_rows", "gap"}
    assert table.filter(code="long_outage")["downtime_h_at_stake"].sum() == 8 * 744
    assert sorted(manifest["warnings"]) == sorted(table["text"])
    assert sorted(results["findings"].filter(kind="data")["text"]) == sorted(table["text"])
    stakes = [own["downtime_h_at_stake"] for own in manifest["data_issues"]]
    assert stakes == sorted(stakes, reverse=True)
    assert len({own["code"] for own in worst_few(manifest["data_issues"])}) == 4

    report = (results.store.folder / "latest/report.html").read_text(encoding="utf-8")
    assert doubtful_downtime(manifest) in report
    assert "forgotten_tickets" in report
    assert "<u0>" not in report
    write_metrics(tmp_path / "m.prom", Store(results.store.address), fleet="f")
    metrics = [line for line in (tmp_path / "m.prom").read_text().splitlines() if line.startswith("fleetrel_data_i")]
    counts = {line.split('code="')[1].split('"')[0]: float(line.split()[-1]) for line in metrics}
    assert (counts["long_outage"], counts["gap"], counts["severity"]) == (6, 1, 0)

    few = run_csv(failures=NOISY, inventory=INVENTORY, batches=5, tables=["devices", "groups"], **MARCH)
    assert few.manifest["data_issues"] == manifest["data_issues"]
    clean = run_csv(failures=CLEAN, inventory=INVENTORY, tables=["groups"], **MARCH)
    assert "Data issues that are gone" in [section.title for section in compare(results, clean, 5)]


def test_no_stake_is_above_the_exposure(run_csv):
    log = [HEADER, row("a", "2025-03-01 00:00", 20), *(f"a,bad {n}," for n in range(9))]
    results = run_csv(failures=log, tables=["groups"])
    assert issues(results)["rejected_rows"]["downtime_h_at_stake"] == fleet(results)["exposure_h"] == 24


@pytest.mark.parametrize(("rejected", "said"), [(9, ""), (10, "1 data issue puts 5 h at stake, 11% of the downtime")])
def test_the_headline_tells_of_over_a_tenth(run_csv, rejected, said):
    results = run_csv(failures=[*CLEAN, *(f"d0,bad {n}," for n in range(rejected))], tables=["groups"])
    assert doubtful_downtime(results.manifest).partition(" (")[0] == said


def test_fail_on_refuses_to_publish_even_what_is_stored(run_csv, tmp_path):
    given = {"failures": NOISY, "inventory": INVENTORY, "tables": ["devices"], "out": tmp_path / "out", **MARCH}
    paths = {own["table"]: own["path"] for own in run_csv(**given).manifest["inputs"]}
    latest, given = (tmp_path / "out/latest.json").read_text(), given | paths
    for fail_on in (("gap", "severity"), "all"):
        with pytest.raises(DataError, match=r"(?s)gap.*so nothing is published") as refusal:
            run_csv(**given, fail_on=fail_on)
        assert refusal.value.exit_status == 2
    assert (tmp_path / "out/latest.json").read_text() == latest
    assert len(list((tmp_path / "out").glob("runs/*/manifest.json"))) == 1
    ignored = ("gap", "long_outage:<u0>")
    left = pl.DataFrame(run_csv(**given, fail_on="gap", ignore_issues=ignored).manifest["data_issues"])
    assert "gap" not in left["code"]
    assert ("<u0>" in left["subject"], "<u1>" in left["subject"]) == (False, True)


def test_an_ignored_silence_raises_no_alert(run_csv):
    results = run_csv(failures=CLEAN, start="2025-01-01", ignore_issues="all", tables=["groups"])
    assert (results.manifest["silences"], results.manifest["warnings"]) == ([], [])


@pytest.mark.parametrize("setting", ["fail_on", "ignore_issues"])
def test_a_misspelt_code_is_refused(setting):
    with pytest.raises(SettingsError, match=r'"gaps" is not the code of a data issue. Perhaps you mean "gap"\.$'):
        api.check(failures="log.csv", **{setting: ["gaps"]})


def test_the_terminal_shows_the_worst_few_with_their_settings(cli, tmp_path):
    (tmp_path / "log.csv").write_text("\n".join(NOISY))
    done = cli("run", "--failures", "log.csv", "--from", "2024-01-01", "--to", "2025-04-01")
    assert done.stderr.count("warning: ") == 6
    assert '\n    from = "2025-01-01"\n' in done.stderr
    assert "`fleetrel show data_issues`" in done.stderr
    assert "In doubt" in done.stdout


def test_a_ticket_that_stays_open_is_doubted_though_its_device_has_since_moved(run_csv):
    inventory = ["device_id,site,in_service_from,in_service_to", "d0,North,,2025-03-10", "d0,South,2025-03-10,"]
    failures = [HEADER, row("d0", "2025-03-01", None)]
    results = run_csv(inventory=inventory, failures=failures, tables=["data_issues"], **MARCH)
    assert results["data_issues"].filter(code="long_outage")["downtime_h_at_stake"].to_list() == [31 * 24]


@pytest.mark.parametrize(("usual_h", "doubted"), [(1, ["d0"]), (100, [])])
def test_a_long_closed_ticket_is_doubted_only_if_it_dwarfs_the_usual_one(run_csv, usual_h, doubted):
    usual = [row(f"d{n}", "2025-03-10", usual_h) for n in range(1, 4)]
    results = run_csv(failures=[HEADER, row("d0", "2025-03-01", 40 * 24), *usual], tables=["data_issues"])
    assert results["data_issues"].filter(code="long_outage")["subject"].to_list() == doubted
