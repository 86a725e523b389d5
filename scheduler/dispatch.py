"""Sending tasks and collecting their markers. The store, not the runner, says what is done."""

import json
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ..datasets.s3 import StoreAwayError
from ..datasets.store import Store
from ..schemas.errors import ChangedInputError, DamagedFileError, FleetrelError, InputError, RunError, WiringError
from ..schemas.paths import PARSED, manifest_path, work_folder
from ..schemas.stage import Args, Run, Stage
from ..schemas.tasks import Marker, Message
from ..schemas.version import build
from .planning import digest
from .runner import Outcome, Progress, Runner

# The same task cannot end otherwise next time, so these go straight to the caller.
_FINAL = (InputError, WiringError, ChangedInputError, DamagedFileError)


@dataclass
class _Stage:
    label: str
    markers: list[Marker | None]
    began: float = field(default_factory=time.perf_counter)
    done: int = 0


class Dispatcher:
    """Keeps a bounded number of tasks in flight, and sends a failed or lost one again, up to a cap."""

    def __init__(self, store: Store, run: Run, runner: Runner, progress: Progress) -> None:
        self.store, self.run, self.runner, self.progress = store, run, runner, progress
        self.timings: dict[str, dict[str, float]] = {}
        # Of the parsed files that the run has asked for.
        self.keys: list[str] = []
        self._work = work_folder(run.plan.run_id)
        self._done = {entry.path for home in (self._work, PARSED) for entry in store.entries(f"{home}/done")}
        self._lists: dict[str, str] = {}
        self._open: dict[str, _Stage] = {}
        self._waiting: deque[Message] = deque()
        self._failures: dict[str, int] = {}
        self._in_flight = 0

    def share(self, content: object) -> str:
        """Store JSON for tasks to read, under a name that no other content has."""
        text = json.dumps(content)
        path = f"{self._work}/shared/{digest(text)}.json"
        self.store.put(path, text.encode())
        return path

    def start(
        self, stage: str, label: str, tasks: list[Args], keys: list[str] | None = None, *, last_first: bool = False
    ) -> None:
        """Queue the tasks of a stage that are not done yet.

        Args:
            keys: For tasks whose files outlive the run, a digest of all that decides each one's output.
        """
        if not tasks:
            self.run.finished[stage] = []
            return
        self.keys += keys or []
        plan = self.run.plan.model_dump(mode="json", exclude={"settings"})
        context = self.share({"plan": plan | {"settings": self.run.plan.settings.public()}, "stages": self._lists})
        self._open[stage] = _Stage(label, [None] * len(tasks))
        self.progress.stage(label, 0, len(tasks))
        # A long series goes first, so that it is not left running alone at the end.
        ordered = sorted(enumerate(tasks), reverse=last_first)
        for index, args in sorted(ordered, key=lambda task: -len(task[1].get("series", ()))):
            home, name = (PARSED, keys[index]) if keys else (self._work, f"{stage}-{index}")
            message: Message = {
                "version": build(),
                "store": self.store.address,
                "context": context,
                "stage": stage,
                "index": index,
                "args": args,
                "marker": f"{home}/done/{name}.json",
                "folder": f"{home}/files/{name}",
            }
            if message["marker"] in self._done and (marker := self._marker(message)):
                self._record(message, marker)
            else:
                self._waiting.append(message)
        self.runner.expect(self._waiting)

    def carry_out(self, stage: Stage, tasks: list[Args], keys: list[str] | None = None) -> None:
        """`start` a stage that nothing else runs beside, and wait until it is done."""
        self.start(stage.name, stage.label, tasks, keys)
        self.drain()

    def _marker(self, message: Message) -> Marker | None:
        """A task's marker. One that cannot be read is removed, so that the task can be done again."""
        try:
            return self.store.get_json(message["marker"])
        except DamagedFileError as error:
            self.progress.note(f"A task is repeated: {str(error).splitlines()[0]}")
            self.store.delete(message["marker"])
            return None

    def _record(self, message: Message, marker: Marker) -> None:
        name = message["stage"]
        stage = self._open[name]
        # A marker kept from another run has that run's numbering of files.
        stage.markers[message["index"]] = {**marker, "args": message["args"]}
        stage.done += 1
        self._done.add(message["marker"])
        self.progress.stage(stage.label, stage.done, len(stage.markers))
        if stage.done == len(stage.markers):
            markers = self.run.finished[name] = [marker for marker in self._open.pop(name).markers if marker]
            self._lists[name] = self.share(markers)
            earlier = self.timings.get(name, {}).get("wall_s", 0)  # A stage may be started again with other tasks.
            self.timings[name] = {
                "tasks": len(markers),
                "task_s": round(sum(marker["seconds"] for marker in markers), 3),
                "wall_s": round(earlier + time.perf_counter() - stage.began, 3),
            }

    def _retry(self, message: Message, error: FleetrelError) -> None:
        # A racing scheduler that publishes first clears the work files away under this one.
        if isinstance(error, _FINAL) or self.store.get_json(manifest_path(self.run.plan.run_id)):
            raise error
        task, cap = f"task {message['index']} of {message['stage']}", self.run.plan.settings.service.max_attempts
        failures = self._failures[task] = self._failures.get(task, 0) + 1
        if failures >= cap:
            # This process has just read from the store, so it is a worker that is cut off, and waiting will not help.
            kind = RunError if isinstance(error, StoreAwayError) else type(error)
            raise kind(f"{error}\n({task} was tried {failures} times.)") from error
        self.progress.note(f"{task} is sent again: {str(error).splitlines()[0]}")
        self._waiting.appendleft(message)

    def _settle(self, outcome: Outcome) -> None:
        self._in_flight -= 1
        # Even after an error, this attempt or a racing one may have got as far as the marker.
        if marker := outcome.marker or self._marker(outcome.message):
            self._record(outcome.message, marker)
        else:
            self._retry(outcome.message, outcome.error or RunError("a finished task's marker is not in the store."))

    def drain(self, start_more: Callable[[], None] = lambda: None) -> None:
        """Work until no task is left. `start_more` is called whenever a stage may have finished."""
        start_more()
        while self._open:
            while self._waiting and self._in_flight < self.runner.capacity:
                self.runner.send(self._waiting.popleft())
                self._in_flight += 1
            for outcome in self.runner.wait():
                self._settle(outcome)
            start_more()
