"""`service_levels` and `service_exclusions`, from the batches' sums for one shard of one contract's services."""

from fractions import Fraction

import numpy as np
import polars as pl

from ....datasets.frames import numbered_keys
from ....schemas.results.contracts import REASONS
from ....schemas.settings.contracts import Contract
from ....schemas.tasks import TaskSummary
from ....schemas.units import MS_PER_HOUR
from ...history.formulas.measures import ratio
from ...history.stages import COMPUTE
from ...numerics.arrays import Floats, Ints
from ...runtime.job import Job
from ..calendars import Calendar
from ..services import SUMS
from ..stages import COMPLEXES
from ..work_files import contract_of, of_shard

# A level is exact to 18 decimals. Its product with any sum of milliseconds then fits 128 bits.
_FINEST = 10**18


def _budget_left(level: float, eligible: Ints, down: Ints) -> Floats:
    """(1 − level) × eligible − down, in hours. The level is the decimal that the user wrote, and the sign is exact."""
    allowed = (1 - Fraction(repr(level))).limit_denominator(_FINEST)
    terms = (
        pl.Series(times).cast(pl.Int128) * pl.Series([factor], dtype=pl.Int128)
        for times, factor in ((eligible, allowed.numerator), (down, allowed.denominator))
    )
    return (next(terms) - next(terms)).cast(pl.Float64).to_numpy() / float(allowed.denominator * MS_PER_HOUR)


def _verdicts(contract: Contract, eligible: Ints, down: Ints) -> dict[str, Floats | pl.Series]:
    """The columns that compare the availability with the target and with the credits' levels."""
    credit = np.zeros(len(down))
    for step in contract.credits:
        credit = np.maximum(credit, step.share * (_budget_left(step.below, eligible, down) < 0))
    if contract.target is None:
        return {"credit_share": credit}
    left = _budget_left(contract.target, eligible, down)
    return {
        "credit_share": credit,
        "target": np.full(len(down), contract.target),
        "met": pl.Series(left >= 0).set(pl.Series(eligible == 0), None),
        "budget_h": _budget_left(contract.target, eligible, np.zeros_like(down)),
        "budget_left_h": left,
    }


def _added_up(parts: list[pl.DataFrame], periods: int) -> tuple[pl.Series, dict[str, Ints]]:
    """The services in order, and the sums of each one's periods as consecutive rows."""
    services, numbers = numbered_keys(pl.concat(part[["service"]] for part in parts))
    sums = {name: np.zeros((services.height, periods), np.int64) for name in SUMS}
    for part, own in zip(parts, np.split(numbers, np.cumsum([part.height for part in parts])[:-1]), strict=True):
        for column in part.drop("service") if part.height else ():
            sums[column.name][own] += column.to_numpy().astype(np.int64)
    return services["service"], {name: own.ravel() for name, own in sums.items()}


def _of_last_period(levels: pl.DataFrame) -> TaskSummary:
    """This shard's part of the contract's line in the manifest."""
    last = levels.filter(pl.col("period") == pl.col("period").max(), pl.col("devices") > 0)
    judged = "met" in levels
    return {
        "period": str(levels["period"].max()),
        "services": last.height,
        "missed": int((~last["met"]).sum()) if judged else None,
        "breaches": int(last["breaches"].sum()),
        "lowest_availability": last["availability"].fill_nan(None).min(),
        "least_budget_left_h": last["budget_left_h"].min() if judged else None,
    }


def judge(job: Job) -> TaskSummary:
    """Write the verdicts of one shard of services."""
    contract = contract_of(job)
    calendar = Calendar(contract, job.plan)
    services, sums = _added_up(of_shard(job, [COMPUTE, COMPLEXES], "contract_sums"), len(calendar.days))
    service, period = np.divmod(np.arange(len(sums["agreed"])), len(calendar.days))
    key = pl.select(
        contract=pl.lit(contract.name), service=services.gather(service), period=pl.Series(calendar.days).gather(period)
    )
    excluded, down = np.sum([sums[reason] for reason in REASONS], axis=0), sums["outage"]
    eligible = sums["agreed"] - excluded
    levels = key.with_columns(
        **{name: sums[name] for name in ("devices", "tickets", "breaches")},
        agreed_h=sums["agreed"] / MS_PER_HOUR,
        excluded_h=excluded / MS_PER_HOUR,
        downtime_h=down / MS_PER_HOUR,
        availability=ratio(eligible - down, eligible),
        complete=calendar.complete[period],
        **_verdicts(contract, eligible, down),
    )
    job.result("service_levels", levels, absent=("target", "met", "budget_h", "budget_left_h"), in_order=True)
    by_reason = (
        key.with_columns(reason=pl.lit(reason), excluded_h=sums[reason] / MS_PER_HOUR).filter(sums[reason] > 0)
        for reason in REASONS
    )
    job.result("service_exclusions", pl.concat(by_reason))
    return _of_last_period(levels)
