"""Running tasks on Celery workers.

Celery only carries messages. An attempt counts as alive while its message is in the queue or its worker's counter
rises; after `lost_after` with neither, it is reported lost, and the dispatcher sends the task again.
"""

import json
import time
import uuid
from dataclasses import dataclass, field
from typing import Any

from kombu.exceptions import OperationalError
from redis import RedisError

from ..datasets.broker import Broker
from ..schemas import channels, errors
from ..schemas.errors import DamagedFileError, FleetrelError, RunError, SettingsError
from ..schemas.settings.service import Service
from ..schemas.tasks import Message
from ..schemas.units import hours
from ..schemas.version import build
from .embedded import Embedded
from .runner import Outcome, Progress

_BROKER_ERRORS = (RedisError, OperationalError, OSError)


@dataclass
class _Attempt:
    message: Message
    sent: bool = False
    beats: bytes | None = None
    alive_at: float = field(default_factory=time.monotonic)


def _error_of(reply: dict[str, str]) -> FleetrelError:
    if reply["error"] == DamagedFileError.__name__:
        return DamagedFileError(reply["text"], reply["marker"])
    kind = getattr(errors, reply["error"], None)
    return (kind if isinstance(kind, type) and issubclass(kind, FleetrelError) else RunError)(reply["text"])


class Remote:
    """Sends tasks through Redis. Those whose input no worker can read run here instead."""

    name = "celery"

    def __init__(self, url: str, service: Service, progress: Progress) -> None:
        self._broker, self._progress = Broker(url), progress
        self._lost_after, self._patience = hours(service.lost_after) * 3600, hours(service.patience) * 3600
        self._redis: Any = self._broker.redis()
        self._app = self._broker.celery()
        self._id = uuid.uuid4().hex
        self._attempts: dict[str, _Attempt] = {}
        self._here, self._running_here, self._unreachable = Embedded(), 0, set[str]()
        self._looked_at = self._broker_at = self._workers_at = time.monotonic()
        self.capacity = 0
        try:
            while not self._count_workers(self._lost_after):
                time.sleep(0.1)
        except _BROKER_ERRORS as error:
            raise self._no_broker(error) from None

    def _no_broker(self, error: Exception) -> RunError:
        return RunError(
            f"cannot reach the broker {self._broker.name}: {self._broker.hide_password(error)}\n"
            "Start Redis there, check the URL, or leave out --broker to run on this machine."
        )

    def _count_workers(self, patience: float) -> bool:
        """Whether any worker is there. Fails if none has been for `patience` seconds, or one is of another version."""
        since = self._redis.time()[0] - channels.WORKER_SECONDS
        workers = [json.loads(found) for found in self._redis.zrangebyscore(channels.WORKERS, since, "+inf")]
        for worker in (worker for worker in workers if worker["version"] != build()):
            raise SettingsError(
                f"worker {worker['name']} runs fleetrel {worker['version']}, but this is {build()}.\n"
                "Install the same version everywhere, and restart the workers."
            )
        if workers:
            # Twice the slots, so that a worker finds its next task waiting.
            self.capacity, self._workers_at = 2 * sum(worker["slots"] for worker in workers), time.monotonic()
        elif time.monotonic() - self._workers_at > patience:
            raise RunError(
                f"no worker has answered on {self._broker.name} for {patience:.0f} s.\n"
                "Start one with `fleetrel worker --broker URL`, or leave out --broker to run on this machine."
            )
        return bool(workers)

    def send(self, message: Message) -> None:
        if message["args"].get("input", {}).get("path") in self._unreachable:
            self._running_here += 1
            self._here.send(message)
        else:
            self._attempts[uuid.uuid4().hex] = _Attempt(message)

    def _flush(self) -> None:
        for name, attempt in self._attempts.items():
            if not attempt.sent:
                self._app.send_task(channels.TASK, [attempt.message, self._id], task_id=name)
                attempt.sent, attempt.alive_at = True, time.monotonic()

    def _replied(self, reply: dict[str, str]) -> list[Outcome]:
        if not (attempt := self._attempts.pop(reply["attempt"], None)):
            return []  # A duplicate, or one that was given up for lost.
        if reply.get("error") == "UnreachableInputError":
            if not self._unreachable:
                self._progress.note(f"A worker cannot read {reply['text']}, so it is read here. See `worker --inputs`.")
            self._unreachable.add(attempt.message["args"]["input"]["path"])
            self.send(attempt.message)
            return []
        return [Outcome(attempt.message, error=_error_of(reply) if "error" in reply else None)]

    def _lost(self) -> list[Outcome]:
        now = self._looked_at = time.monotonic()
        self._count_workers(self._patience)
        queue = b"".join(self._redis.lrange(channels.QUEUE, 0, -1))
        counters = self._redis.mget([channels.beat_key(name) for name in self._attempts]) if self._attempts else []
        for (name, attempt), beats in zip(self._attempts.items(), counters, strict=True):
            if name.encode() in queue or (beats and beats != attempt.beats):
                attempt.beats, attempt.alive_at = beats, now
        lost = [name for name, attempt in self._attempts.items() if now - attempt.alive_at > self._lost_after]
        text = "its worker died, or the broker lost it.\nIf a worker ran out of memory, run with more --batches."
        return [Outcome(self._attempts.pop(name).message, error=RunError(text)) for name in lost]

    def _listen(self, seconds: float) -> list[Outcome]:
        self._flush()
        if time.monotonic() - self._looked_at >= channels.BEAT_SECONDS and (lost := self._lost()):
            return lost
        found = self._redis.blpop([channels.replies_key(self._id)], timeout=seconds)
        return self._replied(json.loads(found[1])) if found else []

    def wait(self) -> list[Outcome]:
        ended = self._here.wait(0 if self._attempts else 1) if self._running_here else []
        self._running_here -= len(ended)
        if not self._attempts:
            self._broker_at = self._workers_at = time.monotonic()
            return ended
        try:
            ended += self._listen(0.01 if ended or self._running_here else 0.5)
            self._broker_at = time.monotonic()
        except _BROKER_ERRORS as error:
            if time.monotonic() - self._broker_at > self._patience:
                raise self._no_broker(error) from None
            # Workers cannot announce themselves while the broker is away.
            self._workers_at = time.monotonic()
            time.sleep(0.5)
        return ended

    def close(self) -> None:
        self._here.close()
        self._app.close()
        self._redis.close()
