"""One run from start to finish."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from ..datasets.integrity import damaged, files_of
from ..datasets.s3 import StoreAwayError
from ..datasets.store import Store
from ..schemas.errors import ChangedInputError, DamagedFileError, FleetrelError, WiringError
from ..schemas.paths import LATEST, manifest_path, run_folder, work_folder
from ..schemas.settings.service import Service, seconds
from ..schemas.stage import Run
from ..worker.runtime.wiring import EMPTY_TABLES, all_stages, waits_within
from .dispatch import Dispatcher
from .intake import read_inputs
from .journal import Journal, next_look
from .latest import Promotion, make_latest
from .manifest import describe
from .planning import RunRequest, check_request, first_plan
from .publishing import Manifest, place_tables, present, publish, result_parts
from .retention import clear_work, forget_parsed, note_uses, tidy
from .runner import Progress, Runner

# How often a run begins again after each kind of fault.
_FRESH_STARTS: dict[type, int] = {ChangedInputError: 2, DamagedFileError: 5, StoreAwayError: 10}
# Damaged files are made again one at a time until there have been this many; then none of the rest is trusted.
_SINGLE_REPAIRS = 2


@dataclass(frozen=True)
class Setup:
    """Where and how a run is carried out. None of it changes a result."""

    store: Store
    runner: Callable[[], Runner]
    progress: Progress = field(default_factory=Progress)
    promote: bool = False
    # Called with the manifest once the run is the latest, to feed other systems from it.
    on_latest: Callable[[Manifest], None] | None = None


def _run_stages(dispatcher: Dispatcher) -> None:
    """Start each stage as soon as those that it waits for are done."""
    run = dispatcher.run
    waits = waits_within([all_stages()[name] for name in run.plan.stages])
    waiting = {stage: {own.name for own in earlier} for stage, earlier in waits.items()}

    def start_ready() -> None:
        while ready := [stage for stage, earlier in waiting.items() if earlier <= run.finished.keys()]:
            for stage in ready:
                del waiting[stage]
                tasks = stage.tasks(replace(run, reader=stage)) if stage.tasks else []
                dispatcher.start(stage.name, stage.label, tasks, last_first=stage.last_first)

    dispatcher.drain(start_ready)
    if waiting:
        lacking = {stage.name: sorted(earlier - run.finished.keys()) for stage, earlier in waiting.items()}
        cycle = "; ".join(f"{name} waits for {', '.join(earlier)}" for name, earlier in lacking.items())
        raise WiringError(f"some stages were left waiting, so they must form a cycle: {cycle}.")


class _Execution:
    """One start of a run. All its state is in the store, so the cure for most faults is to begin again."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.store, self.progress = setup, setup.store, setup.progress
        self.journal = Journal(setup.store)
        self.service = Service()
        self.promotion = Promotion(None)
        self._keys: list[str] = []
        self._faults: Counter[type] = Counter()

    def _work(self, request: RunRequest, dispatcher: Dispatcher) -> None:
        run = dispatcher.run
        try:
            read_inputs(request, dispatcher)
        finally:
            self._keys = dispatcher.keys
            # Without the note, the parsed files are only lost to the next run.
            with contextlib.suppress(FleetrelError):
                note_uses(self.store, run.plan.run_id, self._keys, (file.path for _, file in request.inputs))
        _run_stages(dispatcher)
        if unwritten := [table for table in request.published if not result_parts(run, table)]:
            dispatcher.carry_out(EMPTY_TABLES, [{"tables": unwritten}])

    def _damaged(self, manifest: Manifest) -> list[str]:
        return damaged(self.store, manifest, files_of(manifest), read=True)

    def _compute(self, request: RunRequest, run: Run, repaired: Manifest | None) -> Manifest:
        """Work a run out and publish it. `repaired` is its manifest if it is published already, with damaged files."""
        began, store, run_id = time.perf_counter(), self.store, run.plan.run_id
        with contextlib.closing(self.setup.runner()) as runner, ThreadPoolExecutor(1) as disk:
            dispatcher = Dispatcher(store, run, runner, self.progress)
            self._work(request, dispatcher)
            if not repaired and (manifest := store.get_json(manifest_path(run_id))):
                return manifest  # A rival was first, and a published run's files are not to be touched.
            tables, seals = place_tables(store, run, request.published)
            flushed = disk.submit(store.flush, *(f"{run_folder(run_id)}/{name}" for name in seals))
            manifest = describe(run) | {"full": request.tables is None, "tables": tables}
            if repaired:
                manifest["created_at"] = repaired["created_at"]
            report = present(dispatcher, manifest)
            flushed.result()
        timings = {
            "runner": runner.name,
            "total_s": round(time.perf_counter() - began, 3),
            "stages": dispatcher.timings,
        }
        return publish(store, manifest | {"timings": timings, "files": seals}, report, replace=bool(repaired))

    def _published(self, request: RunRequest, looked: float) -> Manifest:
        """The manifest of the run that a request describes: found, resumed, repaired or worked out afresh."""
        check_request(request)
        run, self.service = Run(first_plan(request), issues=list(request.issues)), request.settings.service
        run_id, path = run.plan.run_id, manifest_path(run.plan.run_id)
        self.progress.started(run_id)
        self.journal.begin(run_id, looked)
        manifest = self.store.get_json(path)
        harmed = self._damaged(manifest) if manifest else []
        if manifest and not harmed:
            self.progress.note(f"Nothing has changed since run {run_id}, so its results stand.")
        else:
            if harmed:
                self.progress.note(f"{harmed[0]} of run {run_id} is damaged or gone, so the run is worked out again.")
            try:
                manifest = self._compute(request, run, manifest)
            except Exception:
                # A rival that publishes first clears the work files away under this one. And if the store is away,
                # asking says so, whatever error that has caused.
                if not (manifest := self.store.get_json(path)) or self._damaged(manifest):
                    raise
        clear_work(self.store, run_id)
        return manifest

    def _wait_for_store(self) -> None:
        deadline = time.monotonic() + seconds(self.service.patience)
        while True:
            time.sleep(1)
            try:
                self.store.version(LATEST)
                return
            except StoreAwayError:
                if time.monotonic() > deadline:
                    raise

    def _recover(self, error: FleetrelError) -> None:
        """Make ready to begin again, or raise the error if that has been tried enough."""
        self._faults[type(error)] += 1
        count, run_id = self._faults[type(error)], self.journal.start.run_id
        # A store that has never answered is more likely a wrong address than an outage.
        if count > _FRESH_STARTS[type(error)] or (isinstance(error, StoreAwayError) and not self.journal.begun):
            raise error
        cause = str(error).splitlines()[0]
        if isinstance(error, StoreAwayError):
            self.progress.note(f"Waiting up to {self.service.patience} for the store: {cause}")
            self._wait_for_store()
            return
        self.progress.note(f"Starting again: {cause}")
        if isinstance(error, DamagedFileError):
            self.store.delete(error.marker)
            if count == _SINGLE_REPAIRS + 1 and run_id:
                self.store.delete_folder(f"{work_folder(run_id)}/done")
                forget_parsed(self.store, self._keys)

    def carry_out(self, request: Callable[[], RunRequest]) -> Manifest:
        while True:
            try:
                looked = next_look(self.store)
                manifest = self._published(request(), looked)
                promote = self.setup.promote
                self.promotion = make_latest(self.store, manifest, self.progress, promote=promote, looked=looked)
                break
            except (ChangedInputError, DamagedFileError, StoreAwayError) as error:
                self._recover(error)
        if not self.promotion.passed_over and self.setup.on_latest:
            self.setup.on_latest(manifest)
        return manifest

    def end(self, error: BaseException | None) -> None:
        """Record the outcome and clear up. Trouble here changes nothing that was published."""
        self.journal.end(error, self.promotion.passed_over)
        if self.journal.begun and not isinstance(error, KeyboardInterrupt | StoreAwayError):
            try:
                tidy(self.store, self.service, self.journal.start, self.promotion.before)
            except FleetrelError as trouble:
                self.progress.note(f"Old files were not cleared away: {str(trouble).splitlines()[0]}")


def execute(request: Callable[[], RunRequest], setup: Setup) -> Manifest:
    """Carry out a run, publish it, record how it went, and apply the retention settings.

    Args:
        request: Looks for the inputs. It is called again if one changes while it is being read.
    """
    execution = _Execution(setup)
    try:
        manifest = execution.carry_out(request)
    except BaseException as error:
        execution.end(error)
        raise
    execution.end(None)
    return manifest
