"""`fleetrel spares`."""

import json

import pytest
from scipy import stats

FLEET = ("spares", "--units", "100", "--lead-time", "30d")


def test_it_says_what_to_order(cli):
    done = cli(*FLEET, "--rate", "1e-4/h", "--on-hand", "8")
    # A pipeline of 7.2 needs 14, and 8 are short scipy.stats.poisson(7.2).sf(8) of the time.
    assert "Hold 14. You have 8: order 6." in done.stdout and "29.7%" in done.stdout


def test_json_with_bursts(cli):
    answer = json.loads(cli(*FLEET, "--mtbf", "10000h", "--dispersion", "2", "--format", "json").stdout)
    bursty = stats.nbinom(7.2, 0.5)
    assert answer["recommended"] == bursty.ppf(0.99)
    assert all(level["shortage_risk"] == pytest.approx(bursty.sf(level["stock"])) for level in answer["levels"])


def test_it_offers_a_fill_rate_when_no_spare_is_needed(cli):
    assert "--fill-rate" in cli(*FLEET, "--rate", "10fit").stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--rate", "0.001"), "1e-4/h"), ((), "--mtbf"), (("--rate", "1/year", "--risk", "5"), "not 5")],
)
def test_bad_flags(cli, flags, words):
    done = cli(*FLEET, *flags)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr
