"""Running tasks on Celery workers.

Celery only carries messages. An attempt counts as alive while its message is in the queue or its worker's counter
rises; after `lost_after` with neither, or `task_timeout` in all, it is given up, and the dispatcher sends it again.
"""

import contextlib
import json
import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from redis.exceptions import NoPermissionError

from ..datasets.broker import Broker, check_writable
from ..datasets.s3 import StoreAwayError
from ..schemas import errors, redis_keys
from ..schemas.errors import DamagedFileError, FleetrelError, RunError, SettingsError
from ..schemas.settings.service import Service, seconds
from ..schemas.tasks import Message
from ..worker.service.access import misses_the_run
from .embedded import Embedded
from .queues import BROKER_ERRORS, Queues
from .routing import Routes
from .runner import Outcome, Progress


@dataclass
class _Attempt:
    message: Message
    # None until it is sent.
    queue: str | None = None
    beats: bytes | None = None
    alive_at: float = field(default_factory=time.monotonic)
    # When it was queued, and later when a worker began it.
    since: float = field(default_factory=time.monotonic)

    @property
    def input_path(self) -> str | None:
        return self.message["args"].get("input", {}).get("path")


def _error_of(reply: dict[str, str]) -> FleetrelError:
    if reply["error"] == DamagedFileError.__name__:
        return DamagedFileError(reply["text"], reply["marker"])
    kind = getattr(errors, reply["error"], StoreAwayError if reply["error"] == StoreAwayError.__name__ else None)
    return (kind if isinstance(kind, type) and issubclass(kind, FleetrelError) else RunError)(reply["text"])


class Remote:
    """Sends one run's tasks through Redis, to workers that may do them. Those whose input none can read run here."""

    name = "celery"

    def __init__(self, url: str, service: Service, progress: Progress) -> None:
        self._broker, self._progress = Broker(url), progress
        self._lost_after, self._patience = seconds(service.lost_after), seconds(service.patience)
        self._timeout = seconds(service.task_timeout)
        self._queues = Queues(self._broker)
        self._redis = self._queues.redis
        # The first task names the store, and only then can the workers be counted.
        self._routes, self.capacity, self._found_workers = Routes(store=""), 1, False
        self._attempts: dict[str, _Attempt] = {}
        self._here, self._running_here = Embedded(), 0
        self._looked_at = 0.0
        self._broker_at = self._workers_at = self._active_at = time.monotonic()
        self._activity: list[bytes | None] = []
        self._notes: set[str] = set()
        try:
            self._redis.ping()
        except BROKER_ERRORS as error:
            raise self._broker.unreachable(error) from None

    def expect(self, messages: Collection[Message]) -> None:
        """Workers are started by others, so there is nothing to prepare."""

    def _note_once(self, subject: str, text: str) -> None:
        if subject not in self._notes:
            self._notes.add(subject)
            self._progress.note(text)

    def _no_worker(self, waited: float) -> FleetrelError:
        if not (reasons := self._routes.why_unfit()):
            return RunError(
                f"no worker has answered on {self._broker.name} for {waited:.0f} s.\n"
                "Start one with `fleetrel worker --broker URL`, or leave out --broker to run on this machine."
            )
        first = f"no worker has answered on {self._broker.name} for {waited:.0f} s that may do this run's tasks."
        remedy = f"Start one of this very version with `fleetrel worker --broker URL --store {self._routes.store}`."
        return (RunError if self._found_workers else SettingsError)("\n".join([first, *reasons, remedy]))

    def _count_workers(self) -> None:
        """Fail if there has been none for this run for too long."""
        self._routes.refresh(self._redis)
        patience = self._patience if self._found_workers else self._lost_after
        if slots := sum(self._routes.slots.values()):
            # Twice the slots, so that a worker finds its next task waiting.
            self.capacity, self._workers_at, self._found_workers = 2 * slots, time.monotonic(), True
        elif time.monotonic() - self._workers_at > patience:
            raise self._no_worker(patience)
        elif not self._found_workers and (reasons := self._routes.why_unfit()):
            self._note_once("workers", f"No worker may do this run's tasks yet: {reasons[0]}")

    def send(self, message: Message) -> None:
        self._routes.store = message["store"]
        self._attempts[self._queues.new_name()] = _Attempt(message)

    def _load(self) -> Counter[str]:
        """How many of this run's attempts each queue and its workers have."""
        return Counter(attempt.queue for attempt in self._attempts.values() if attempt.queue)

    def _flush(self) -> None:
        """Send the attempts that are not sent yet, if there are workers."""
        load = self._load()
        for name, attempt in list(self._attempts.items()):
            if attempt.queue or not self._routes.slots:
                continue
            if queues := self._routes.queues_for(attempt.input_path):
                self._enqueue(name, attempt, self._routes.least_busy(queues, load), load)
            else:
                file = attempt.message["args"]["input"]["name"]
                self._note_once("inputs", f"A worker cannot read {file}, so it is read here. See `worker --inputs`.")
                self._running_here += 1
                self._here.send(self._attempts.pop(name).message)

    def _enqueue(self, name: str, attempt: _Attempt, queue: str, load: Counter[str]) -> None:
        # The limit makes the worker end a task that hangs, shortly after it has been given up here.
        self._queues.send(queue, name, attempt.message, self._timeout + 5 * redis_keys.BEAT_SECONDS)
        attempt.queue, attempt.alive_at = queue, time.monotonic()
        load[queue] += 1

    def _move(self, waiting: dict[str, bytes]) -> None:
        """Move waiting attempts out of queues whose workers have gone, or are busy while others may be idle."""
        load, slots = self._load(), self._routes.slots
        for name, entry in waiting.items():
            if not (attempt := self._attempts.get(name)) or not (old := attempt.queue):
                continue
            others = [queue for queue in self._routes.queues_for(attempt.input_path) if queue != old]
            if old in slots:
                others = [queue for queue in others if load[queue] < slots[queue] and self._queues.is_empty(queue)]
            if (others or (slots and old not in slots)) and self._queues.withdraw(old, entry):
                attempt.queue = None
                if others:
                    self._enqueue(name, attempt, self._routes.least_busy(others, load), load)

    def _store_not_shared(self, attempt: _Attempt, reply: dict[str, str]) -> list[Outcome]:
        """The run is in the store, but a worker does not find it there. Others are used instead, if there are any."""
        if attempt.queue and set(self._routes.slots) - {attempt.queue}:
            self._routes.astray.add(attempt.queue)
            self._routes.slots.pop(attempt.queue, None)
            text = f"Worker {reply['astray']} does not find this run in {self._routes.store}, so it is left out."
            self._note_once(attempt.queue, text)
            self.send(attempt.message)
            return []
        cause = reply["text"].splitlines()[0]
        text = (
            f"worker {reply['astray']} does not find this run in {self._routes.store}: {cause}\n"
            "Workers must see the very folder or bucket that the scheduler does. Share it, or use s3:// for --out."
        )
        return [Outcome(attempt.message, error=RunError(text))]

    def _replied(self, reply: dict[str, str]) -> list[Outcome]:
        if not (attempt := self._attempts.pop(reply["attempt"], None)):
            return []  # A duplicate, or one that was given up for lost.
        if reply.get("error") == "UnreachableInputError" and attempt.input_path:
            self._routes.declined.setdefault(attempt.input_path, set()).add(attempt.queue or "")
            self.send(attempt.message)
            return []
        if "astray" in reply and not misses_the_run(attempt.message):
            return self._store_not_shared(attempt, reply)
        return [Outcome(attempt.message, error=_error_of(reply) if "error" in reply else None)]

    def _check_activity(self, *, waiting: bool) -> None:
        """Fail if tasks wait in a queue while its workers announce themselves, but work for nobody."""
        keys = [redis_keys.activity_key(queue) for queue in sorted(self._routes.slots)]
        activity = self._redis.mget(keys) if keys else []
        if activity != self._activity or not waiting or not keys:
            self._activity, self._active_at = activity, time.monotonic()
        elif time.monotonic() - self._active_at > self._patience + self._lost_after:
            raise RunError(f"the workers on {self._broker.name} take no tasks.\nSee their logs, and restart them.")

    def _lost(self) -> list[Outcome]:
        # Where nothing can be written, the workers' silence means nothing.
        check_writable(self._redis)
        now = self._looked_at = time.monotonic()
        self._count_workers()
        waiting = self._queues.waiting(self._load())
        self._check_activity(waiting=bool(waiting))
        counters = self._redis.mget(list(map(redis_keys.beat_key, self._attempts)))
        self._move(waiting)
        ended = []
        for (name, attempt), beats in zip(list(self._attempts.items()), counters, strict=True):
            if beats and not attempt.beats:
                attempt.since = now
            if not attempt.queue or name in waiting or (beats and beats != attempt.beats):
                attempt.beats, attempt.alive_at = beats or attempt.beats, now
            if now - attempt.since > self._timeout:
                text = (
                    f"a task was not done after {self._timeout:.0f} s.\n"
                    "Run with more --batches, or raise task_timeout under [service]."
                )
            elif now - attempt.alive_at > self._lost_after:
                text = "a task's worker died, or the broker lost it.\nIf memory ran out, run with more --batches."
            else:
                continue
            ended.append(Outcome(self._attempts.pop(name).message, error=RunError(text)))
        return ended

    def _listen(self, timeout: float) -> list[Outcome]:
        due = time.monotonic() - self._looked_at >= redis_keys.BEAT_SECONDS or not self._routes.slots
        if due and (lost := self._lost()):
            return lost
        self._flush()
        found = self._redis.blpop([redis_keys.replies_key(self._queues.scheduler)], timeout=timeout)
        return self._replied(json.loads(found[1])) if found else []

    def _wait_for_broker(self, error: Exception) -> None:
        """Wait a moment for a Redis that is away, full or a replica, unless it has been so for too long."""
        if isinstance(error, NoPermissionError) or time.monotonic() - self._broker_at > self._patience:
            raise self._broker.unreachable(error) from None
        self._note_once("broker", f"The run waits for Redis: {str(self._broker.unreachable(error)).splitlines()[0]}")
        self._queues.hang_up()
        # Meanwhile workers can neither announce themselves nor beat. The next try begins by testing Redis again.
        self._workers_at = self._active_at = time.monotonic()
        self._looked_at = 0.0
        for attempt in self._attempts.values():
            attempt.alive_at = max(attempt.alive_at, self._workers_at - self._lost_after / 2)
        time.sleep(0.5)

    def wait(self) -> list[Outcome]:
        ended = self._here.wait(0 if self._attempts else 1) if self._running_here else []
        self._running_here -= len(ended)
        if not self._attempts:
            self._broker_at = self._workers_at = self._active_at = time.monotonic()
            return ended
        try:
            ended += self._listen(0.01 if ended or self._running_here else 0.5)
            self._broker_at = time.monotonic()
        except BROKER_ERRORS as error:
            self._wait_for_broker(error)
        return ended

    def close(self) -> None:
        # This run's messages leave the queues, so that workers do not toil for a run that has ended.
        with contextlib.suppress(*BROKER_ERRORS):
            for queue in self._load():
                for entry in self._queues.waiting([queue]).values():
                    self._queues.withdraw(queue, entry)
        self._here.close()
        self._queues.close()
