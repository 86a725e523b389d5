"""How a stage of a run is declared: what it waits for, what it leaves, and how it is cut into tasks."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from typing import Any

from .data_issues import DataIssue
from .errors import WiringError
from .plan import Plan
from .tasks import Marker, TaskSummary

# The arguments of one task, as small JSON.
Args = dict[str, Any]


@dataclass(frozen=True)
class BatchStep:
    """Work that a stage has done inside each task of `history.compute`, while that task's batch is in memory.

    It may write parts of the tables in its stage's `writes`.

    Attributes:
        work: Called with that task's `Job` and its `Batch`.
        leaves: The work files that it may `put`. They are read as files of `history.compute`.
    """

    work: Callable[[Any, Any], None]
    leaves: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Stage:
    """A set of independent tasks, each of which may safely be done twice.

    A task that reads or writes anything that its stage does not declare fails the run.

    Attributes:
        name: What logs and the manifest's timings call it.
        label: What the progress bar calls it.
        work: What one task does with its `Job`. It may return a small summary for later stages.
        tasks: The arguments of each task; none skips the stage. It runs in the scheduler, once the stages that this
            one waits for are done, and may refuse the run. It must give the same tasks every time. It is None for
            the stages that the scheduler starts itself, before or after all the others.
        after: The stages whose work files or summaries it reads. Any stage may read those that read the inputs.
        reads: The result tables that it reads. It waits for every stage that writes one.
        gathers: Work files that it reads from whichever stages leave them. It waits for all of those.
        writes: The result tables that it writes parts of.
        leaves: The work files that its tasks may `put`. A file's name may go on after a colon, as in `sums:model`.
        batch_step: What it needs done with each batch of devices. Such a stage is `after` `history.compute`.
        hears_all: It waits for every other stage of the run, but for those that wait for it. It adds none to a run.
        last_first: Send its tasks in reverse, because the last is the longest and would otherwise end up alone.
    """

    name: str
    label: str
    work: Callable[[Any], TaskSummary | None]
    tasks: "Callable[[Run], list[Args]] | None" = None
    _: KW_ONLY
    after: tuple["Stage", ...] = ()
    reads: tuple[str, ...] = ()
    gathers: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    leaves: tuple[str, ...] = ()
    batch_step: BatchStep | None = None
    hears_all: bool = False
    last_first: bool = False

    def undeclared(self, action: str, declaration: str) -> WiringError:
        """The error for something that this stage does, such as "reads the table devices", but has not declared."""
        return WiringError(f"the stage {self.name} {action}, which is not in its `{declaration}`.")

    def check_reads(self, earlier: "Stage") -> None:
        """Fail unless this stage waits for another, whose files or summaries it is about to read."""
        if earlier.tasks and earlier not in self.after:
            raise self.undeclared(f"reads the stage {earlier.name}", "after")


@dataclass
class Run:
    """A run as the scheduler sees it: the plan, and the markers of the stages that are done.

    Attributes:
        finished: The markers of each finished stage, by its name.
        warnings: What the scheduler has to tell the user.
        issues: The scheduler's own doubts about the inputs. Those of tasks are in their markers.
        reader: The stage that is cutting its work into tasks, if one is. It sees only the stages that it waits for.
    """

    plan: Plan
    finished: dict[str, list[Marker]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    issues: list[DataIssue] = field(default_factory=list)
    reader: Stage | None = None

    def markers(self, stage: Stage) -> list[Marker]:
        """The markers of a stage in its tasks' order; none until it is finished."""
        if self.reader:
            self.reader.check_reads(stage)
        return self.finished.get(stage.name, [])

    def summaries(self, stage: Stage) -> list[TaskSummary]:
        """What each task of a finished stage returned, in the tasks' order."""
        return [marker["summary"] for marker in self.markers(stage)]


def once(_: Run) -> list[Args]:
    """The `tasks` of a stage that always has exactly one."""
    return [{}]


def once_after(earlier: Stage) -> Callable[[Run], list[Args]]:
    """The `tasks` of a stage that has one task if an earlier stage had any, and otherwise none."""
    return lambda run: [{}] if run.markers(earlier) else []


class DeferredModule:
    """Stands for a module, and imports it only when one of its functions is called.

    A scheduler reads every `stages.py` but must not load Polars. So such a file imports its tasks' modules for the
    type checker alone, and at run time binds the same names to instances of this class.
    """

    def __init__(self, name: str, package: str | None) -> None:
        self._name, self._package = name, package

    def __getattr__(self, function: str) -> Callable[..., Any]:
        if function.startswith("_"):
            raise AttributeError(function)
        return lambda *arguments: getattr(import_module(self._name, self._package), function)(*arguments)
