"""The Celery worker. It is set up by an environment variable, because its child processes import it afresh."""

import contextlib
import json
import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import billiard.util
from celery import signals
from redis import RedisError

from ...datasets.broker import Broker, hang_up
from ...datasets.celery_app import task_queue
from ...schemas import redis_keys
from ...schemas.errors import BugError, DamagedFileError, FleetrelError
from ...schemas.tasks import Message
from ...schemas.version import build
from ..runtime.logs import event, log, start_logging
from ..runtime.machine import tune_process
from .access import Access, UnreachableInputError, misses_the_run
from .announcement import Announcement
from .startup import SETUP_VARIABLE

_setup = json.loads(os.environ[SETUP_VARIABLE])
_broker = Broker(_setup["broker"])
_access = Access(_setup["stores"], _setup["inputs"])
_redis: Any = _broker.redis()
_queue = _setup["queue"]
_announcement = json.dumps(
    vars(Announcement(_setup["name"], build(), _setup["slots"], _queue, _access.stores, _access.inputs))
)
_leaving = threading.Event()

app = _broker.celery()
app.conf.broker_transport = f"{__package__}.transport:Transport"
app.conf.update(task_queues=[task_queue(_queue)], task_default_queue=_queue)


@contextlib.contextmanager
def _best_effort_pipeline() -> Iterator[Any]:
    """Send the block's commands together. The scheduler copes with their loss, so an error only hangs up."""
    try:
        yield (commands := _redis.pipeline())
        commands.execute()
    except RedisError:
        hang_up(_redis)


def _count(commands: Any, *keys: str) -> None:
    for key in keys:
        commands.incr(key).expire(key, redis_keys.KEEP_SECONDS)


@contextlib.contextmanager
def _beating(attempt: str) -> Iterator[None]:
    """Show the scheduler that an attempt is alive, so that it is not sent again however slow it is."""
    done, key = threading.Event(), redis_keys.beat_key(attempt)

    def beat() -> None:
        while not done.wait(redis_keys.BEAT_SECONDS):
            with _best_effort_pipeline() as commands:
                _count(commands, key, redis_keys.activity_key(_queue))

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _attempt(message: Message) -> dict[str, str]:
    """Run a task, and describe the error that stopped it, if one did."""
    admitted = False
    try:
        _access.admit(message, _setup["name"])
        admitted = True
        from ..runtime.task import run_task

        marker = run_task(message, _setup["presenter"])
    except UnreachableInputError as error:
        event("input_declined", f"{error} is not among this worker's inputs, so the scheduler reads it.")
        return {"error": type(error).__name__, "text": str(error)}
    except Exception as caught:
        error = caught if isinstance(caught, FleetrelError) else BugError.of(caught, "a task")
        facts = {"event": "task_failed", "error": type(error).__name__}
        log.warning("%s", error, exc_info=isinstance(error, BugError), extra={"facts": facts})
        damaged = {"marker": error.marker} if isinstance(error, DamagedFileError) else {}
        astray = {"astray": _setup["name"]} if admitted and misses_the_run(message) else {}
        return {"error": type(error).__name__, "text": str(error), **damaged, **astray}
    facts = {"stage": message["stage"], "index": message["index"], "seconds": marker["seconds"]}
    event("task_done", "Task {index} of {stage} is done, in {seconds:.2f} s.".format(**facts), **facts)
    return {}


@app.task(name=redis_keys.TASK, bind=True)
def task(self: Any, message: Message, scheduler: str) -> None:
    attempt, key = self.request.id, redis_keys.replies_key(scheduler)
    with _beating(attempt):
        reply = json.dumps({"attempt": attempt, **_attempt(message)})
    # If this is lost, the scheduler finds the marker once the beats have stopped.
    with _best_effort_pipeline() as commands:
        commands.rpush(key, reply).expire(key, redis_keys.KEEP_SECONDS)
        _count(commands, redis_keys.activity_key(_queue))


@signals.worker_process_init.connect
def _warm_up(**_: Any) -> None:
    tune_process()
    from ..runtime.task import warm_up

    warm_up()


def _renew_announcement() -> None:
    try:
        now = _redis.time()[0]
        _redis.zadd(redis_keys.WORKERS, {_announcement: now})
        _redis.zremrangebyscore(redis_keys.WORKERS, 0, now - redis_keys.KEEP_SECONDS)
    except RedisError:
        hang_up(_redis)


@signals.worker_ready.connect
def _announce(**_: Any) -> None:
    def announce() -> None:
        while not _leaving.wait(redis_keys.ANNOUNCE_SECONDS):
            _renew_announcement()

    _renew_announcement()
    threading.Thread(target=announce, daemon=True).start()
    places = f"Stores: {', '.join(_access.stores)}. Inputs: {', '.join(_access.inputs)}."
    event("ready", f"Worker {_setup['name']} is ready on {_broker.name}, with {_setup['slots']} slots. {places}")


@signals.worker_ready.connect
def _silence_cancellation_warning(**_: Any) -> None:
    """Celery warns, whenever the broker goes away, of a default that this app sets on purpose."""
    warnings.filterwarnings("ignore", message=r"(?s).*worker_cancel_long_running_tasks")


@signals.worker_shutdown.connect
def _leave(**_: Any) -> None:
    _leaving.set()
    with _best_effort_pipeline() as commands:
        commands.zrem(redis_keys.WORKERS, _announcement)


@signals.setup_logging.connect
def _set_up_logging(**_: Any) -> None:
    start_logging(_setup["log_format"])
    # The pool tells of a child's death through a logger that would bypass the format.
    billiard.util.get_logger().propagate = True
