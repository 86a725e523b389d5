"""The stages that find incidents. `history.compute` waits for them, so they are declared apart from the rest."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...schemas.errors import SettingsError, suggestion
from ...schemas.plan import Level, Plan, squash
from ...schemas.stage import Args, DeferredModule, Run, Stage

if TYPE_CHECKING:
    from .tasks import detect, scan, tickets
else:
    detect = DeferredModule(".tasks.detect", __package__)
    scan = DeferredModule(".tasks.scan", __package__)
    tickets = DeferredModule(".tasks.tickets", __package__)

# A task is given the failures of about this many rows of the logs, as far as they are of several groups.
_SHARD_ROWS = 2_000_000


def shard_count(plan: Plan) -> int:
    """Into how many tasks the groups, the parent tickets and the incidents are each cut."""
    return plan.log_rows // _SHARD_ROWS + 1


def searched_level(plan: Plan) -> Level:
    """The groups within which failures can be one incident."""
    assert plan.settings.incidents
    if (by := plan.settings.incidents.by) is None:
        return Level(attributes=[])
    if names := [name for name in plan.attributes if squash(name) == squash(by)]:
        return Level(attributes=names[:1], shards=shard_count(plan))
    if squash(by) == "fleet":
        return Level(attributes=[])
    table = "inventory" if plan.settings.inventory else "log"
    remedy = suggestion(by, plan.attributes, "columns") if plan.attributes else "Leave it out, or give an inventory."
    raise SettingsError(f'"by" under [incidents] names "{by}", which is no column of the {table}.\n{remedy}')


def if_sought(count: Callable[[Plan], int]) -> Callable[[Run], list[Args]]:
    """The `tasks` of a stage that has so many of them in a run that seeks incidents, and otherwise none."""
    return lambda run: [{}] * count(run.plan) if run.plan.seeks_incidents else []


def _batches(plan: Plan) -> int:
    searched_level(plan)  # A wrong `by` stops the run before any task is sent.
    return plan.batches


SCAN = Stage(
    "incidents.scan", "Incidents", scan.scan, if_sought(_batches), leaves=("groups", "starts", "service", "tickets")
)
JOIN_TICKETS = Stage(
    "incidents.tickets",
    "Incidents",
    tickets.join,
    if_sought(lambda plan: shard_count(plan) * ("parent_ticket" in plan.fields.get("failures", []))),
    after=(SCAN,),
    leaves=("members", "taken"),
)
DETECT = Stage(
    "incidents.detect",
    "Incidents",
    detect.detect,
    if_sought(lambda plan: searched_level(plan).shards),
    after=(SCAN, JOIN_TICKETS),
    leaves=("members",),
)
