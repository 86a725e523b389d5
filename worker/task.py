"""The one task function, which the embedded runner and the Celery worker both call."""

import json
import time
import uuid
from importlib import import_module

from ..datasets.store import Store
from ..schemas.errors import BugError, FleetrelError, RunError
from ..schemas.tasks import Marker, Message
from .job import Job


def warm_up() -> None:
    """Load what nearly every run will need, so that its tasks do not all stand waiting for it."""
    for module in ("reading", "history"):
        import_module(f"{__package__}.stages.{module}")


def _work(message: Message) -> Marker:
    began = time.perf_counter()
    # A message can be delivered twice, so each delivery writes to a folder of its own.
    job = Job(message, f"{message['folder']}/{uuid.uuid4().hex[:12]}")
    module, function = message["stage"].split(".")
    facts = getattr(import_module(f"{__package__}.stages.{module}"), function)(job)
    return {
        "path": message["marker"],
        "args": message["args"],
        "outputs": job.outputs,
        "results": job.parts,
        "facts": facts or {},
        "warnings": job.warnings,
        "seconds": round(time.perf_counter() - began, 4),
    }


def run_task(message: Message) -> Marker:
    """Do a task unless it is done, and return the marker that counts. Every failure is a FleetrelError."""
    store = Store(message["store"])
    if marker := store.get_json(message["marker"]):
        return marker
    try:
        return json.loads(store.create(message["marker"], json.dumps(_work(message)).encode()))
    except FleetrelError:
        raise
    except MemoryError as error:
        raise RunError(f"{message['stage']} ran out of memory.\nRun with more --batches.") from error
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Polars is no Exception.
        raise BugError.of(error, f"task {message['index']} of {message['stage']}") from error
