"""Where two devices' outages fall among weeks, years and ages. Every figure is counted by hand, in days."""

import numpy as np
import pytest

from fleetrel.worker.history.formulas.outages import merge
from fleetrel.worker.history.formulas.spells import Spells
from fleetrel.worker.history.formulas.tally import history_of
from fleetrel.worker.numerics.intervals import Intervals
from fleetrel.worker.numerics.ragged import owners
from fleetrel.worker.outlook.formulas.lives import MS_PER_DAY, by_age, repaired_lives
from fleetrel.worker.outlook.formulas.strata import cells_of
from fleetrel.worker.outlook.formulas.weeks import Weekly, filled_slots, weekly_sums


def days(*values):
    return np.array(values, np.int64) * MS_PER_DAY


BORN, NEW_YEAR = days(-1000, -1000), days(10)


def history(*, fatal):
    """Of 21 days, device 0 is down from 6 to 12. Device 1 leaves on day 13, and may be logged as failed on day 14."""
    spells = Spells(np.arange(2), BORN, days(99, 13), days(99, 15), np.zeros(2, bool), (0, 21 * MS_PER_DAY))
    full, none = (merge(np.arange(2)[:n], days(6, 14)[:n], days(12, 16)[:n]) for n in (1 + fatal, 0))
    return history_of(spells, full, none, none, Intervals.from_rows([]))


@pytest.mark.parametrize("fatal", [0, 1])
def test_a_new_year_cuts_an_outage_and_a_fatal_failure_ends_its_spell(fatal):
    cells = cells_of(history(fatal=fatal), BORN, NEW_YEAR)
    failures, uptime = by_age(repaired_lives(history(fatal=fatal), BORN), np.arange(2), 2, NEW_YEAR)
    assert cells.failures.tolist() == failures.sum(axis=2).ravel().tolist() == [1, 0, 0, fatal]
    assert cells.uptime.tolist() == uptime.sum(axis=2).ravel().tolist() == days(6, 9, 10, 3).tolist()


@pytest.mark.parametrize("fatal", [0, 1])
def test_weeks_are_the_same_whether_their_terms_are_added_or_listed(fatal):
    weekly, group = Weekly(history(fatal=fatal)), np.array([1, 0])
    for counts, entries in (filled_slots(weekly.sums(group, 2)), weekly.listed(group, 2)):
        failures, uptime = weekly_sums([(owners(counts), entries)], 2, weekly.slots)
        assert failures.T.tolist() == [[0, 0, fatal], [1, 0, 0]]
        assert uptime.T.tolist() == [days(7, 6, 0).tolist(), days(6, 2, 7).tolist()]
