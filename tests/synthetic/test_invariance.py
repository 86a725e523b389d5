"""Every table of the demo is the same to the bit, whatever the batches and the order of the inputs' rows."""

import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fleetrel import api
from fleetrel.datasets.synthetic.demo import write_demo
from fleetrel.schemas.results import PUBLIC


def run_demo(folder, batches, *, shuffled=False):
    settings = write_demo(folder / "inputs")
    if shuffled:
        for path in sorted(settings.parent.glob("*.csv")):
            header, *rows = path.read_text(encoding="utf-8").splitlines(keepends=True)
            random.Random(1).shuffle(rows)
            path.write_text("".join([header, *rows]), encoding="utf-8")
    return api.run(settings, out=folder / "results", batches=batches)


def figures(results, table):
    """A table without the places of its rows in the inputs."""
    frame = results[table].drop("file", "line", strict=False)
    if table in ("findings", "data_issues"):
        return frame.with_columns(pl.col("text").str.replace_all(r"csv, line \d+", "csv"))
    if table == "ticket_clocks":  # A row with no ticket number is named by its file and line.
        return frame.with_columns(pl.col("ticket_id").str.replace(r"csv:\d+$", "csv")).sort(frame.columns)
    return frame.sort(frame.columns) if table == "rejected" else frame


def test_batches_and_row_order_change_no_bit(tmp_path):
    whole = run_demo(tmp_path / "whole", 1)
    for batches, shuffled in ((16, False), (3, True)):
        other = run_demo(tmp_path / str(batches), batches, shuffled=shuffled)
        for table in PUBLIC:
            try:
                assert_frame_equal(figures(other, table), figures(whole, table), check_exact=True)
            except AssertionError as error:
                pytest.fail(f"{table}, in {batches} batches: {error}")
