"""The fleet's demands and exposure through the window, from which its demand is forecast at several moments.

Hours count from the window's start. The `marks` cut them into slots, and each batch leaves its sums by slot.
"""

import numpy as np
import polars as pl

from ...datasets.identifiers import fold
from ..history.stages import COMPUTE
from ..numerics.arrays import Ints
from ..runtime.job import Job
from .batch_sums import summed

WEEK_H = 168
RESIZE_H = 4 * WEEK_H


def week_edges(span: int) -> Ints:
    """The bounds of the whole weeks, which are counted back from the window's end."""
    return np.arange(span % WEEK_H, span + 1, WEEK_H)


def sizing_hours(span: int) -> Ints:
    """When the backtest may size the stock: at the window's middle, and every 28 days from then."""
    return np.arange(max(span // 2, 1), max(span, 2), RESIZE_H)


def marks(span: int) -> Ints:
    """Every hour up to which sums are needed, in order."""
    return np.union1d(week_edges(span), sizing_hours(span))


def _slot(hour: pl.Series, span: int) -> pl.Series:
    """The number of the first mark that is later than each hour."""
    of_hour = np.searchsorted(marks(span), np.arange(span + 1), "right").astype(np.uint32)
    return pl.Series("slot", of_hour[hour.to_numpy()])


def put_timeline(job: Job, fleet: pl.DataFrame, demands: pl.DataFrame, span: int) -> None:
    """Leave a batch's sums by model and slot.

    Args:
        fleet: Counts of `devices` by `model` and their exposure [`first`, `last`).
        demands: The `model`, part's `name`, `hour` and `count` of each demand.
    """
    slots = demands.with_columns(_slot(demands["hour"], span)).group_by("model", "name", "slot")
    counts = slots.agg(pl.sum("count")).with_columns(part=fold(pl.col("name"))).drop("name")
    job.put("spares.used", counts.group_by("model", "part", "slot").sum())

    devices = pl.col("devices")
    steps = pl.concat(
        [fleet.select("model", hour="first", step=devices), fleet.select("model", hour="last", step=-devices)]
    )
    slots = steps.with_columns(_slot(steps["hour"], span)).group_by("model", "slot")
    job.put("spares.exposed", slots.agg(pl.sum("step"), step_hours=(pl.col("step") * pl.col("hour")).sum()))


class Timeline:
    """Running totals at each of the `marks`, for any run of the catalogue's holdings."""

    def __init__(self, job: Job, holdings: pl.DataFrame, span: int) -> None:
        self.marks = marks(span)
        self._holdings = holdings.select("model", part=pl.when("named").then("part"))
        self._used = summed(job.each(COMPUTE, "spares.used"), ["model", "part", "slot"])
        self._exposed = summed(job.each(COMPUTE, "spares.exposed"), ["model", "slot"])

    def _running(self, sums: pl.DataFrame, rows: slice, on: list[str], *names: str) -> list[Ints]:
        holdings = self._holdings[rows].with_row_index("holding")
        found = holdings.join(sums, on=on, nulls_equal=True)
        totals = np.zeros((len(names), len(self.marks) + 1, holdings.height), np.int64)
        totals[:, found["slot"].to_numpy(), found["holding"].to_numpy()] = found[names].to_numpy().T
        return list(totals[:, :-1].cumsum(axis=1))

    def totals(self, rows: slice) -> tuple[Ints, Ints]:
        """The demands and the device-hours, with a row for each mark and a column for each holding.

        Where the log names no part of a model, the demands of each of its holdings are all the model's failures.
        """
        (demands,) = self._running(self._used, rows, ["model", "part"], "count")
        devices, step_hours = self._running(self._exposed, rows, ["model"], "step", "step_hours")
        return demands, devices * self.marks[:, None] - step_hours
