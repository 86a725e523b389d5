"""`api.run` on tables in memory."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from fleetrel import api
from tests.feeds.fleets import JANUARY


def tickets(zone=None):
    """On Kyiv's clocks: A is down from 10:00 UTC for 2 h, and B has been down since 00:00 UTC on the 31st."""
    times = {"failed_at": ["2025-01-05 12:00", "2025-01-31 02:00"], "restored_at": ["2025-01-05 14:00", None]}
    frame = pd.DataFrame({"device_id": ["A", "B"], "cause": ["power", np.nan], "customers": [3, np.nan]})
    for name, values in times.items():
        local = pd.to_datetime(pd.Series(values))
        frame[name] = local.dt.tz_localize("Europe/Kyiv").dt.tz_convert(zone) if zone else local
    return frame


FRAMES = {
    "naive times": tickets,
    "zoned times": lambda: tickets("America/New_York"),
    "categories": lambda: tickets().astype({"device_id": "category", "cause": "category"}),
    "objects": lambda: tickets().astype(object),
    "nullable types": lambda: tickets().convert_dtypes(),
    "Arrow types": lambda: tickets("UTC").convert_dtypes(dtype_backend="pyarrow"),
    "an index": lambda: tickets().set_index("device_id"),
    "an index that is also a column": lambda: tickets().set_index("device_id", drop=False),
    "two indexes": lambda: tickets("UTC").set_index(["device_id", "failed_at"]),
    "an unnamed index": lambda: tickets().set_axis([7, 3]),
    "Polars": lambda: pl.from_pandas(tickets()),
    "Polars with NaN": lambda: pl.from_pandas(tickets("Asia/Tokyo")).with_columns(customers=np.array([3, np.nan])),
    "lazy Polars": lambda: pl.from_pandas(tickets()).lazy().cast({"device_id": pl.Categorical}),
    "Arrow": lambda: pa.Table.from_pandas(tickets("UTC").astype({"cause": "category"})),
    "an Arrow stream": lambda: pa.Table.from_pandas(tickets()).to_reader(1),
    "a list of frames": lambda: [tickets()[:1], pl.from_pandas(tickets()[1:])],
}


@pytest.mark.parametrize("name", FRAMES)
def test_every_kind_of_frame_gives_the_same_outages(run_fleet, name):
    results = run_fleet(failures=FRAMES[name](), timezone="Europe/Kyiv", tables=["outages"], **JANUARY)
    found = results["outages"].select("device_id", pl.col("started_at").dt.hour(), "duration_h", "cause")
    assert found.rows() == [("A", 10, pytest.approx(2), "power"), ("B", 0, None, None)]


def test_numbers_that_pandas_made_floats_still_name_devices(run_fleet):
    failures = pd.concat([tickets(), tickets()[:1]]).assign(device_id=[7, 8, np.nan])
    results = run_fleet(failures=failures, inventory=pd.DataFrame({"device_id": [7, 8]}), **JANUARY)
    assert results["devices"].select("device_id", "failures").rows() == [("7", 1), ("8", 1)]


def test_a_timedelta_is_a_duration(run_fleet):
    failures = tickets()[:1].drop(columns="restored_at").assign(duration=pd.Timedelta(minutes=90))
    assert run_fleet(failures=failures, **JANUARY)["outages"]["duration_h"].to_list() == [1.5]


def test_the_same_frame_is_the_same_run(tmp_path):
    assert len({api.run(failures=tickets(), out=tmp_path, tables=["groups"]).run_id for _ in range(2)}) == 1


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (7, "failures is of the type int"),
        (tickets().rename(columns={"customers": "cause"}), 'two columns named "cause"'),
    ],
)
def test_what_is_no_table_is_refused(run_fleet, frame, said):
    with pytest.raises(api.InputError, match=said):
        run_fleet(failures=frame)
