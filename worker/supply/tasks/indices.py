"""The customer indices of the supply: predicted from the loads, and observed in the log."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from ....datasets.frames import empty_result
from ....schemas.inputs import KINDS
from ....schemas.plan import Plan, Window, from_ms
from ....schemas.units import HOURS_PER_YEAR, MS_PER_HOUR
from ...history.batch import Batch
from ...history.formulas.outages import OPEN
from ...history.stages import COMPUTE
from ...ingest.reading_stages import SURVEY
from ...numerics.exact_sums import exact_sum
from ...runtime.checks import some
from ...runtime.job import Job, published_columns
from ...tickets.exchange import any_mark
from ..formulas.interruptions import SUSTAINED_MS, Indices, customer_indices, major_event_threshold

Row = dict[str, Any]

_SUMS = ["interruptions", "interrupted", "customer_ms", "open", "blank", "no_length"]
_WITHOUT_MAJOR = ("saifi_without_major", "saidi_without_major_h", "caidi_without_major_h", "asai_without_major")


def _observed_window(plan: Plan) -> Window | None:
    """The window, if the log says how many customers were cut off and for how long."""
    return plan.window if plan.timed and "customers" in plan.fields.get("failures", []) else None


def _once_a_ticket(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, less those that repeat an interruption only to name another part."""
    if "part" not in rows:
        return rows
    same = ["device", "start", "end", "customers"]
    return rows.with_columns(nth=pl.int_range(pl.len()).over(*same, "part")).unique([*same, "nth"])


def from_batch(job: Job, batch: Batch) -> None:
    """Sum the batch's sustained, unplanned interruptions by the local day on which they began."""
    if not (window := _observed_window(job.plan)) or batch.rows.is_empty():
        return
    start, is_open = pl.col("start"), pl.col("end") == OPEN
    length = pl.when(is_open).then(window.end).otherwise("end") - start
    tickets = [file for file, survey in enumerate(job.markers(SURVEY)) if survey["args"]["table"] == "failures"]
    rows = batch.rows.filter(
        pl.col("kind") != KINDS.index("planned"),
        start.is_between(window.start, window.end, closed="left"),
        (length > SUSTAINED_MS) | pl.col("instant"),
        pl.col("file").is_in(tickets),
        ~any_mark(batch.rows, "copy"),  # A row that names several devices cut off its customers only once.
    )
    # Nothing says whether a row with no known end was sustained, so it is only counted for a warning.
    stated, timed = pl.col("customers").cast(pl.Int128), ~pl.col("instant")
    customers = stated * timed
    day = start.cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(job.settings.timezone).dt.date()
    sums = (
        _once_a_ticket(rows)
        .group_by(day=day)
        .agg(
            interruptions=(customers > 0).sum(),
            interrupted=customers.sum(),
            customer_ms=(customers * length).sum(),
            open=(is_open & (customers > 0)).sum(),
            blank=(stated.is_null() & timed).sum(),
            no_length=((stated > 0) & ~timed).sum(),
        )
    )
    job.put("interruptions", sums)


def _total(values: pl.Series) -> float | None:
    """Add up the values that are not null, whatever their order. Returns None if all are null."""
    return exact_sum(values.drop_nulls()) if values.count() else None


def _predicted_row(job: Job, loads: pl.DataFrame) -> Row:
    """Work out the year's predicted indices, weighing each load by its customers."""
    customers, hours = loads["customers"], loads["outage_h_per_year"]
    served = int(customers.sum())
    if served and customers.has_nulls():
        blank = loads.filter(customers.is_null())["load_id"].sort()
        job.warn(f"The predicted indices leave out the loads with no customers figure: {some(blank)}.")
    if len(dark := loads.filter(hours > HOURS_PER_YEAR / 10)["load_id"].sort()):
        job.warn(
            f"The loads {some(dark)} are dark for over a tenth of the year. "
            "Their figures are too high, since outages that overlap are counted apart."
        )
    interrupted, lost = (_total(customers * figure) or 0.0 for figure in (loads["interruptions_per_year"], hours))
    return {
        "basis": "predicted",
        "span_h": HOURS_PER_YEAR,
        "customers": served or None,
        **customer_indices(interrupted, lost, served, HOURS_PER_YEAR)._asdict(),
        **{name: _total(loads[name]) for name in ("unserved_kwh_per_year", "cost_per_year")},
    }


def _local_day(job: Job, ms: int) -> date:
    return from_ms(ms, job.settings.timezone).date()


def _daily_sums(job: Job, window: Window) -> pl.DataFrame:
    """Add up the batches' sums for every day of the window, and add its `customer_h`."""
    first, last = _local_day(job, window.start), _local_day(job, window.end - 1)
    quiet = pl.DataFrame({"day": pl.date_range(first, last, timedelta(days=1), eager=True)})
    quiet = quiet.with_columns(pl.lit(0, pl.Int128).alias(name) for name in _SUMS)
    sums = pl.concat([quiet, *job.each(COMPUTE, "interruptions")], how="vertical_relaxed")
    days = sums.group_by("day").sum().sort("day")
    return days.with_columns(customer_h=pl.col("customer_ms").cast(pl.Float64) / MS_PER_HOUR)


def _warn_of_gaps(job: Job, days: pl.DataFrame, served: int) -> None:
    """Say what the observed indices lack, assume or leave out."""
    if not served:
        job.warn("SAIFI and SAIDI need the number of customers served. Add customers_served under [supply].")
    elif not job.settings.supply.customers_served:
        job.warn(
            f"The observed indices take the loads' {served:,} customers to be all who are served. "
            "To state the number, add customers_served under [supply]."
        )
    if blank := days["blank"].sum():
        job.warn(f"The observed indices leave out the rows with no customers figure: {blank:,}.")
    if no_length := days["no_length"].sum():
        job.warn(f"The observed indices leave out the interruptions whose end is not known: {no_length:,}.")
    if still_open := days["open"].sum():
        job.warn(f"The observed indices count open interruptions up to the end of the window: {still_open:,}.")


def _observed_row(job: Job, window: Window, served: int) -> Row:
    """Work out the window's observed indices, and write `supply_days`."""
    days, span_h = _daily_sums(job, window), (window.end - window.start) / MS_PER_HOUR
    _warn_of_gaps(job, days, served)
    row = {"basis": "observed", "span_h": span_h}
    if not served:
        return row

    def indices(days: pl.DataFrame) -> Indices:
        interrupted, customer_ms = days.select("interrupted", "customer_ms").sum().row(0)
        return customer_indices(interrupted, customer_ms / MS_PER_HOUR, served, span_h)

    days = days.with_columns(saifi=pl.col("interrupted") / served, saidi_h=pl.col("customer_h") / served)
    row |= {"customers": served, **indices(days)._asdict()}
    if (threshold := major_event_threshold(days["saidi_h"].to_numpy())) is not None:
        days = days.with_columns(major_event=pl.col("saidi_h") > threshold)
        row |= {"major_event_days": days["major_event"].sum(), "major_event_threshold_h": threshold}
        row |= dict(zip(_WITHOUT_MAJOR, indices(days.filter(~pl.col("major_event"))), strict=True))
    job.result(
        "supply_days", published_columns(days, "supply_days"), absent=("major_event",) if threshold is None else ()
    )
    return row


def combine(job: Job) -> None:
    """Write a row for each basis that the inputs allow."""
    loads = job.results("supply_loads")
    rows = [_predicted_row(job, loads)] if loads.height else []
    if window := _observed_window(job.plan):
        rows.append(_observed_row(job, window, job.settings.supply.customers_served or int(loads["customers"].sum())))
    elif job.settings.supply.customers_served and job.settings.has_log:
        job.warn("customers_served is set, but observed indices need a [failures] log with customers and end times.")
    job.result("supply_indices", pl.DataFrame(rows, empty_result("supply_indices", [], []).schema))
