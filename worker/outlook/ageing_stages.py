"""The stages of ageing and of comparisons."""

import math
from typing import TYPE_CHECKING, NamedTuple

from ...schemas.plan import Plan, squash
from ...schemas.stage import Args, BatchStep, DeferredModule, Run, Stage, once_after
from ..history.stages import COMPUTE

if TYPE_CHECKING:
    from .tasks import age_sums, ageing, comparisons
else:
    age_sums = DeferredModule(".tasks.age_sums", __package__)
    ageing = DeferredModule(".tasks.ageing", __package__)
    comparisons = DeferredModule(".tasks.comparisons", __package__)

_SHARD_DEVICES = 500_000


class Compared(NamedTuple):
    """An attribute of `compare_by`, the attribute whose values are its strata's sites, and how the sites are cut."""

    name: str
    site: str | None
    shards: int


def has_ages(plan: Plan) -> bool:
    """Whether there is a log, and either the inventory or the log may tell a unit's age."""
    renewed = plan.settings.ageing and plan.settings.ageing.renewed_on_failure
    dated = {"in_service_from", "age_from"}.intersection(plan.fields.get("inventory", []))
    return plan.settings.has_log and bool(dated or renewed)


def compared(plan: Plan) -> list[Compared]:
    """The attributes that a run compares. Sites themselves are compared at equal age and year only."""
    known = {squash(name): name for name in plan.attributes}
    names = dict.fromkeys(known[squash(name)] for name in plan.settings.compare_by or [] if plan.settings.has_log)
    devices = plan.rows.get("inventory") or plan.log_rows
    shards, site = max(math.ceil(devices / _SHARD_DEVICES), 1), known.get("site")
    return [Compared(name, site, shards) if site and site != name else Compared(name, None, 1) for name in names]


def _once_with_ages(run: Run) -> list[Args]:
    return [{}] if has_ages(run.plan) else []


def _each_shard(run: Run) -> list[Args]:
    return [{"attribute": i, "shard": shard} for i, own in enumerate(compared(run.plan)) for shard in range(own.shards)]


FIT_AGEING = Stage(
    "ageing.fit",
    "Ageing",
    ageing.fit,
    _once_with_ages,
    after=(COMPUTE,),
    writes=("ageing", "age_rates"),
    leaves=("findings",),
    batch_step=BatchStep(age_sums.from_batch, ("age_bins", "age_models")),
)
COMPARE_STRATA = Stage(
    "comparisons.strata",
    "Comparisons",
    comparisons.add_strata,
    _each_shard,
    after=(COMPUTE,),
    leaves=("values", "scatter"),
    batch_step=BatchStep(comparisons.from_batch, ("compared", "compared_sites", "compared_values")),
)
COMPARE_VALUES = Stage(
    "comparisons.values",
    "Comparisons",
    comparisons.compare,
    once_after(COMPARE_STRATA),
    after=(COMPUTE, COMPARE_STRATA),
    writes=("comparisons",),
    leaves=("findings",),
)

AGEING_STAGES = [FIT_AGEING, COMPARE_STRATA, COMPARE_VALUES]
