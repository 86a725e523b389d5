"""What a user with only a log meets first, in the terminal and in the report."""

import re
from datetime import datetime, timedelta

import pytest

from fleetrel import api
from fleetrel.cli.issues import print_warnings
from fleetrel.cli.summary import print_summary
from fleetrel.cli.tables import list_tables
from fleetrel.dashboard.explaining import explain
from tests.pages.documents import report_of, text

OTHER_SUBJECTS = re.compile(r"\b(contract|service.level|order|suppl|spare|stock)", re.IGNORECASE)
LONG_CAUSE = "worn bearing " * 6


def ticket(device, day, hours, cause="wear"):
    start = datetime(2025, 1, 1) + timedelta(days=day)
    return f"{device},{start},{start + timedelta(hours=hours)},{cause}"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Half a year with a forecast, eight bad actors, a ticket closed late and a rejected row."""
    rows = [ticket(f"d{n % 200}", n * 0.45, 2) for n in range(400)]
    rows += [ticket(f"bad{n % 8}", n * 0.9, 2, LONG_CAUSE) for n in range(200)]
    folder = tmp_path_factory.mktemp("log")
    (folder / "log.csv").write_text(
        "\n".join(["device_id,failed_at,restored_at,cause", *rows, ticket("late", 3, 2000), "d1,soon,,"])
    )
    return api.run(failures=folder / "log.csv", out=folder / "results")


def test_the_terminal_spells_out_only_the_pressing_doubts_and_nothing_twice(results, capsys):
    print_warnings(results.manifest)
    print_summary(results)
    summary, warnings = capsys.readouterr()
    late, no_inventory, rest = warnings.splitlines()
    assert "One outage of late" in late and "One outage of late" not in summary
    assert no_inventory.startswith("warning: With no inventory, devices that never failed are missing")
    assert rest == "warning: 1 more data issue (rejected_rows): see `fleetrel show data_issues`."
    labels = ["Run", "Rows", "Fleet", "MTTR", "MTBF", "Availability", "In doubt", "Forecast", "Findings", "Results"]
    assert [line[:14].strip() for line in summary.splitlines()] == labels
    assert "Number 2 of" in summary
    assert not OTHER_SUBJECTS.search(warnings + summary.rpartition("Results")[0])


def test_the_report_names_no_other_subject_and_folds_what_would_leave_the_first_screen(results):
    report = report_of(results)
    assert not OTHER_SUBJECTS.search(report.text)
    assert "data issues put" in text(report.root.find(".//header"))
    first, rest = report.cards["What to do first"].iter("ol")
    assert (len(first), len(first) + len(rest)) == (4, results.rows("findings"))


def test_nor_do_the_list_of_tables_and_a_misspelt_name(results, capsys):
    list_tables(results)
    tables, remark = capsys.readouterr()
    assert "outages" in tables and not OTHER_SUBJECTS.search(tables + remark)
    with pytest.raises(api.InputError, match='has no device or group "bda1"'):
        explain(results, "bda1", 5)
