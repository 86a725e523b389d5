"""The quick reader of zero-padded times, against Python's calendar and Polars' parser."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

from fleetrel.datasets.reading.padded_times import padded_times

ISO = "%Y-%m-%d %H:%M:%S"
FORMATS = [ISO, "%Y-%m-%dT%H:%M:%S+02:00", "%d.%m.%Y %H:%M", "%m/%d/%Y %H:%M:%S", "%Y%m%d%H%M%S", "%Y-%m-%d"]


def column(format, seed=0):
    rng, first, last = random.Random(seed), datetime(1900, 1, 1), datetime(2199, 12, 31, 23, 59, 59)
    times = [first + timedelta(seconds=rng.randrange(int((last - first).total_seconds()))) for _ in range(10_000)]
    return [time.strftime(format) for time in [first, last, datetime(2000, 2, 29), *times]]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("blanks", [0, 2])
def test_it_agrees_with_python_and_polars(format, blanks):
    cells = [None] * blanks + column(format)
    epoch, ms = datetime(1970, 1, 1), timedelta(milliseconds=1)
    text = pl.Series(cells)
    found = padded_times(text, format).to_list()
    assert found == [cell and (datetime.strptime(cell, format) - epoch) // ms for cell in cells]
    assert found == text.str.to_datetime(format, time_unit="ms").to_physical().to_list()


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-02-29 08:00:00", "2100-02-29 08:00:00", "2025-04-31 08:00:00", "2025-13-01 08:00:00"),
        *("2025-00-10 08:00:00", "2025-01-00 08:00:00", "2025-01-10 24:00:00", "2025-01-10 08:60:00"),
        *("2025-01-10 08:00:60", "1899-12-31 08:00:00", "2200-01-01 08:00:00", "9999-12-31 23:59:59"),
        *("2025/01/10 08:00:00", "2025-01-10  8:00:00", "2025-01-10 08:00:0:", "2025-01-10 08:00:é"),
        *("2025-1-10 08:00:00", "2025-01-10 08:00:00 ", "", "open"),
    ],
)
def test_one_odd_cell_leaves_the_column_to_the_full_parser(cell):
    assert padded_times(pl.Series([*column(ISO), cell]), ISO) is None


@pytest.mark.parametrize("format", ["%d.%m.%y", "%Y-%m-%d %I:%M", "%Y-%m-%d %H", "%Y-%m-%d %d", "%Y年%m月%d日"])
def test_so_does_any_other_format(format):
    assert padded_times(pl.Series(column(format)), format) is None
