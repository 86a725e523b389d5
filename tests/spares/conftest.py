from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest


@pytest.fixture
def csv(tmp_path):
    """Write a table from its lines, and give its path."""

    def write(name, *lines):
        path = tmp_path / f"{name}.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def log():
    """A log from hours since the start of 2001, with a ticket for each so that no two rows are equal."""

    def make(hours, device_id, **columns):
        at = [datetime(2001, 1, 1) + timedelta(hours=float(hour)) for hour in hours]
        tickets = pl.DataFrame({"failed_at": at, "ticket_id": np.arange(len(at)).astype(str)})
        named = {"device_id": device_id, **columns}
        return tickets.with_columns(
            pl.lit(value).alias(name) if isinstance(value, str) else pl.Series(name, value)
            for name, value in named.items()
        )

    return make
