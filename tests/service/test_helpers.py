"""The embedded runner's helper processes, which read many small files."""

import psutil
import pytest

from fleetrel.api import InputError
from fleetrel.datasets import reading
from fleetrel.scheduler import embedded
from tests.history.test_against_plain import assert_same_tables


@pytest.fixture
def log(tmp_path, monkeypatch):
    """Eight daily files, and the names of those that this process then surveys itself."""
    for day in range(1, 9):
        rows = "".join(f"d{n},2025-03-0{day} 0{n}:00,{day}\n" for n in range(5))
        (tmp_path / f"day-{day}.csv").write_text("device_id,failed_at,duration_h\n" + rows)
    surveyed, survey = [], reading.survey
    monkeypatch.setattr(reading, "survey", lambda file, *rest: surveyed.append(file.name) or survey(file, *rest))
    monkeypatch.setattr(embedded, "cores", lambda: 2)
    monkeypatch.setattr(embedded, "_FILES_A_PROCESS", 4)
    return {"failures": str(tmp_path / "day-*.csv"), "tables": ["devices"]}, surveyed


def helpers():
    children = (own for own in psutil.Process().children() if own.status() != psutil.STATUS_ZOMBIE)
    return [own for own in children if embedded.helper.__name__ in own.cmdline()]


def test_a_helper_takes_some_files_and_is_gone_afterwards(run_fleet, log, monkeypatch):
    settings, surveyed = log
    helped = run_fleet(**settings)
    assert len(surveyed) < 8
    assert helpers() == []
    surveyed.clear()
    monkeypatch.setattr(embedded._Helper, "attempt", lambda own, _, kill=embedded._Helper.close: kill(own))
    assert_same_tables(helped, run_fleet(**settings), ["devices"])
    assert len(surveyed) == 8


def test_bad_input_that_a_helper_meets_gets_its_own_error(run_fleet, log, tmp_path):
    for day in (1, 2):  # One of the first two tasks is the helper's.
        (tmp_path / f"day-{day}.csv").write_text("")
    with pytest.raises(InputError, match=r"day-[12].csv: the file is empty"):
        run_fleet(**log[0])
    assert helpers() == []
