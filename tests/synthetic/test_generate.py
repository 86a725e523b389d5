"""`fleetrel generate`."""

import polars as pl
import pytest

from fleetrel.datasets.synthetic import fleet as generator
from fleetrel.datasets.synthetic.fleet import Fleet, write_fleet
from fleetrel.schemas.errors import SettingsError, StoreError


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_run_recovers_the_true_rates(run_fleet, tmp_path, monkeypatch, format):
    monkeypatch.setattr(generator, "CHUNK_ROWS", 700)
    config = write_fleet(tmp_path / "fleet", Fleet(2003, 20_000, seed=1), format)
    results = run_fleet(config=config, tables=["groups"])
    assert results.manifest["rows"]["used"] == 20_000
    truth = pl.read_csv(config.with_name("true_rates.csv"))
    found = results["groups"].filter(level="model")
    assert found.select("model", "devices").rows() == truth.select("model", "devices").rows()
    # Four standard errors: a count's is its root, and these durations' deviation is 1.31 times their mean.
    for column, spread in [("failure_rate_per_year", 1), ("mttr_h", 1.31)]:
        assert ((found[column] / truth[column] - 1).abs() < 4 * spread / found["failures"].sqrt()).all()


def test_the_seed_decides_the_fleet(tmp_path):
    logs = [
        write_fleet(tmp_path / str(i), Fleet(5, 50, seed)).with_name("failures.csv").read_bytes()
        for i, seed in enumerate([1, 1, 2])
    ]
    assert logs[0] == logs[1] != logs[2]


def test_only_untouched_generated_files_are_replaced_unasked(tmp_path):
    write_fleet(tmp_path, Fleet(3, 0))
    config = write_fleet(tmp_path, Fleet(1, 7))
    config.write_text("# mine")
    with pytest.raises(SettingsError, match=r"not generated: fleet\.toml\."):
        write_fleet(tmp_path, Fleet(3, 9))
    assert (config.read_text(), pl.read_csv(tmp_path / "failures.csv").height) == ("# mine", 7)
    write_fleet(tmp_path, Fleet(3, 9), force=True)
    assert "9 tickets" in config.read_text()


def test_a_file_in_the_folders_place_is_a_plain_error(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(StoreError, match="cannot write"):
        write_fleet(tmp_path / "taken", Fleet(1, 1))


def test_the_command_says_what_to_run_next(cli, tmp_path):
    done = cli("generate", tmp_path / "g", "--devices", "4", "--failures", "9", "--seed", "3")
    assert f"fleetrel run {tmp_path / 'g' / 'fleet.toml'}" in done.stdout
    assert pl.read_csv(tmp_path / "g" / "failures.csv").height == 9


def test_with_no_arguments_a_small_fleet_goes_to_a_folder_of_its_own(cli, tmp_path):
    done = cli("generate")
    assert "Next: fleetrel run synthetic-fleet/fleet.toml" in done.stdout
    assert (tmp_path / "synthetic-fleet" / "fleet.toml").exists()
