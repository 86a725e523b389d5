"""Spares: one task pools the rates, then each shard of locations is measured, sized, replayed and given its budget."""

from typing import TYPE_CHECKING

from ...schemas.stage import Args, BatchStep, DeferredModule, Run, Stage, once_after
from ..history.stages import COMPUTE
from . import asked_for

if TYPE_CHECKING:
    from . import findings
    from .tasks import budget, orders, stock
else:
    findings = DeferredModule(".findings", __package__)
    budget = DeferredModule(".tasks.budget", __package__)
    orders = DeferredModule(".tasks.orders", __package__)
    stock = DeferredModule(".tasks.stock", __package__)


def _once_if_counted(run: Run) -> list[Args]:
    if any("spares.fleet" in marker["outputs"] for marker in run.markers(COMPUTE)):
        return [{}]
    if asked_for(run.plan.settings):
        run.warnings.append("No spares are sized: that needs an inventory or a log, to say which devices there are.")
    return []


def _shards(run: Run) -> list[Args]:
    return [{"shard": shard} for summary in run.summaries(CATALOGUE) for shard in summary["shards"]]


def _logged_shards(run: Run) -> list[Args]:
    return _shards(run) if run.plan.settings.has_log else []


def _budgeted_shards(run: Run) -> list[Args]:
    return _shards(run) if run.plan.settings.spares.budget is not None else []


def _once_with_budget(run: Run) -> list[Args]:
    return [{"budget": run.plan.settings.spares.budget}] if _budgeted_shards(run) else []


def _shards_of_parts(run: Run) -> list[Args]:
    if not _shards(run):
        return []
    if run.plan.settings.stock:
        return [{"shard": shard} for shard in range(run.summaries(CATALOGUE)[0]["order_shards"])]
    if run.plan.settings.spares.order_budget is not None:
        run.warnings.append("order_budget does nothing: an order needs a stock table, to say what is held already.")
    return []


CATALOGUE = Stage(
    "spares.catalogue",
    "Demand for spares",
    stock.catalogue,
    _once_if_counted,
    after=(COMPUTE,),
    reads=("predictions",),
    leaves=("models", "parts", "holdings", "locations", "location_names", "stock", "demand", "sizings"),
    batch_step=BatchStep(
        stock.from_batch,
        tuple(f"spares.{name}" for name in ("models", "locations", "fleet", "parts", "demands", "used", "exposed")),
    ),
)
MEASURE = Stage(
    "spares.measure",
    "Bursts of demand",
    stock.measure,
    _logged_shards,
    after=(COMPUTE, CATALOGUE),
    leaves=("bursts", "pool", "demands"),
)
SIZE = Stage(
    "spares.size",
    "Spares",
    stock.size,
    _shards,
    after=(COMPUTE, CATALOGUE, MEASURE),
    writes=("spares", "spares_availability"),
    leaves=("network", "positions"),
)
BACKTEST = Stage(
    "spares.backtest",
    "Spares backtest",
    stock.backtest,
    _logged_shards,
    after=(COMPUTE, CATALOGUE, MEASURE),
    writes=("spares_backtest",),
)
ORDER = Stage(
    "spares.order",
    "Orders",
    orders.plan,
    _shards_of_parts,
    after=(CATALOGUE, SIZE),
    writes=("orders", "order_effects"),
)
OFFER = Stage(
    "spares_budget.offer",
    "Value of each spare",
    budget.offer,
    _budgeted_shards,
    after=(CATALOGUE, SIZE),
    leaves=("steps", "bands"),
)
CHOOSE = Stage(
    "spares_budget.choose",
    "Budget",
    budget.choose,
    _once_with_budget,
    after=(CATALOGUE, OFFER),
    writes=("spares_curve",),
    leaves=("bought",),
)
PLACE = Stage(
    "spares_budget.place",
    "Spares plan",
    budget.place,
    _budgeted_shards,
    after=(CATALOGUE, SIZE, OFFER, CHOOSE),
    writes=("spares_plan",),
)
FINDINGS = Stage(
    "spares.findings",
    "Findings",
    findings.find,
    once_after(SIZE),
    after=(SIZE,),
    reads=("predictions", "spares", "spares_availability", "orders"),
    leaves=("findings",),
)

STAGES = [CATALOGUE, MEASURE, SIZE, BACKTEST, ORDER, OFFER, CHOOSE, PLACE, FINDINGS]
