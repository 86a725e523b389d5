"""The stages of contracts. With no contract, none of them has a task."""

from typing import TYPE_CHECKING

from ...schemas.stage import Args, BatchStep, DeferredModule, Run, Stage, once_after
from ..complexes.stages import ARRANGE, LOCATE
from ..history.stages import COMPUTE, GROUPS
from .scope import check_contracts

if TYPE_CHECKING:
    from . import findings
    from .tasks import complexes, from_batch, levels, terms
else:
    findings = DeferredModule(".findings", __package__)
    complexes = DeferredModule(".tasks.complexes", __package__)
    from_batch = DeferredModule(".tasks.from_batch", __package__)
    levels = DeferredModule(".tasks.levels", __package__)
    terms = DeferredModule(".tasks.terms", __package__)


def _batches_of_members(run: Run) -> list[Args]:
    """One task for each batch under each contract for complexes."""
    check_contracts(run.plan)
    return [
        {"contract": number, "batch": batch}
        for number in range(len(run.plan.settings.contracts))
        for batch, marker in enumerate(run.markers(COMPUTE))
        if f"contract_members:{number}" in marker["outputs"]
    ]


def _shards_of_complexes(run: Run) -> list[Args]:
    contracts = sorted({marker["args"]["contract"] for marker in run.markers(MEMBERS)})
    shards = [shard for summary in run.summaries(ARRANGE) for shard in summary["filled"]]
    return [{"contract": number, "shard": shard} for number in contracts for shard in shards]


def _shards_of_services(run: Run) -> list[Args]:
    filled = (pair for summary in run.summaries(TERMS) for pair in summary["filled"])
    return [{"contract": number, "shard": shard} for number, shard in filled]


MEMBERS = Stage(
    "contracts.members",
    "Contracts",
    complexes.send_members,
    _batches_of_members,
    after=(COMPUTE, ARRANGE),
    leaves=("chosen", "times", "clocks"),
)
COMPLEXES = Stage(
    "contracts.complexes",
    "Contracts",
    complexes.measure,
    _shards_of_complexes,
    after=(MEMBERS, ARRANGE, LOCATE, GROUPS),
    reads=("groups", "predictions"),
    writes=("ticket_clocks", "service_times"),
    leaves=("contract_sums",),
)
# Its batch step does the work of the contracts for devices, and leaves what those for complexes need.
TERMS = Stage(
    "contracts.terms",
    "Contracts",
    terms.check,
    lambda run: [{}] if run.plan.settings.contracts else [],
    after=(COMPUTE, COMPLEXES),
    writes=("service_calendars", "ticket_clocks", "service_times"),
    batch_step=BatchStep(
        from_batch.leave,
        ("contract_terms", "contract_sums", "contract_shards", "contract_members", "contract_times", "contract_clocks"),
    ),
)
LEVELS = Stage(
    "contracts.levels",
    "Service levels",
    levels.judge,
    _shards_of_services,
    after=(COMPUTE, COMPLEXES, TERMS),
    writes=("service_levels", "service_exclusions"),
)
FINDINGS = Stage(
    "contracts.findings",
    "Findings",
    findings.find,
    once_after(LEVELS),
    after=(LEVELS,),
    reads=("service_levels",),
    leaves=("findings",),
)

STAGES = [MEMBERS, COMPLEXES, TERMS, LEVELS, FINDINGS]
