"""One run from start to finish."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..datasets.store import Store
from ..schemas.errors import ChangedInputError, DamagedFileError, FleetrelError
from ..schemas.paths import manifest_path, work_folder
from .dispatch import Dispatcher
from .intake import read_inputs
from .manifest import describe
from .planning import Order, check_order, first_plan
from .publishing import Manifest, Reporter, make_latest, place_tables, publish, result_parts
from .runner import Progress, Runner
from .stage import Run, all_stages, prerequisites

_FRESH_STARTS = 3


@dataclass(frozen=True)
class Setup:
    """Where and how a run is carried out. None of it changes a result."""

    store: Store
    runner: Callable[[], Runner]
    progress: Progress = field(default_factory=Progress)
    reporter: Reporter | None = None
    promote: bool = False
    # Called with the manifest once the run is the latest, to feed other systems from it.
    on_latest: Callable[[Manifest], None] | None = None


def _run_stages(dispatcher: Dispatcher) -> None:
    """Start each stage as soon as those that it waits for are done."""
    run, stages = dispatcher.run, all_stages()
    needs = prerequisites(table for name in run.plan.stages for table in stages[name].writes)
    waiting = {name: needs[name] for name in run.plan.stages}

    def start_ready() -> None:
        while ready := [name for name, earlier in waiting.items() if earlier <= run.markers.keys()]:
            for name in ready:
                del waiting[name]
                dispatcher.start(name, stages[name].label, stages[name].tasks(run))

    dispatcher.drain(start_ready)


def _compute(order: Order, run: Run, setup: Setup) -> Manifest:
    began = time.perf_counter()
    with contextlib.closing(setup.runner()) as runner:
        dispatcher = Dispatcher(setup.store, run, runner, setup.progress)
        read_inputs(order, dispatcher)
        _run_stages(dispatcher)
        if unwritten := [table for table in order.published if not result_parts(run, table)]:
            dispatcher.start("results.empty", "Publishing", [{"tables": unwritten}])
            dispatcher.drain()
    manifest = describe(run) | {"full": order.tables is None, "tables": place_tables(setup.store, run, order.published)}
    manifest["timings"] = {
        "runner": runner.name,
        "total_s": round(time.perf_counter() - began, 3),
        "stages": dispatcher.timings,
    }
    return publish(setup.store, manifest, setup.reporter if order.tables is None else None)


def _published(order: Order, setup: Setup) -> Manifest:
    """The manifest of the run that an order describes: found, resumed or worked out afresh."""
    check_order(order)
    run, store = Run(first_plan(order)), setup.store
    run_id = run.plan.run_id
    setup.progress.started(run_id)
    if manifest := store.get_json(manifest_path(run_id)):
        setup.progress.note(f"Nothing has changed since run {run_id}, so its results stand.")
    else:
        try:
            manifest = _compute(order, run, setup)
        except FleetrelError:
            # A racing scheduler that publishes first clears the work files away under this one.
            if not (manifest := store.get_json(manifest_path(run_id))):
                raise
    store.delete_folder(work_folder(run_id))
    return manifest


def execute(order: Callable[[], Order], setup: Setup) -> Manifest:
    """Carry out a run and publish it.

    Args:
        order: Looks for the inputs. It is called again if one changes while it is being read.
    """
    starts = 0
    while True:
        try:
            manifest = _published(order(), setup)
            break
        except (ChangedInputError, DamagedFileError) as error:
            if isinstance(error, DamagedFileError):
                setup.store.delete(error.marker)
            if (starts := starts + 1) == _FRESH_STARTS:
                raise
            setup.progress.note(f"Starting again: {str(error).splitlines()[0]}")
    if reason := make_latest(setup.store, manifest, promote=setup.promote):
        setup.progress.note(reason)
    elif setup.on_latest:
        setup.on_latest(manifest)
    return manifest
