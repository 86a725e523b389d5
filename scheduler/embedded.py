"""Running tasks on this machine's cores."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Empty, SimpleQueue

from ..datasets.forks import about_to_use
from ..schemas.errors import BugError, FleetrelError
from ..schemas.tasks import Message, inputs_of
from ..worker.runtime import helper
from ..worker.runtime.machine import cores
from .runner import Outcome

# Starting a helper process pays if it has this many files to read.
_FILES_A_PROCESS = 64
_MOST_HELPERS = 7


class _Helper:
    """A process that tries tasks ahead of a thread. If it fails or dies, that thread does the task all the same."""

    def __init__(self) -> None:
        command, pipes = [sys.executable, "-P", "-m", helper.__name__], subprocess.PIPE
        # A session of its own keeps Ctrl-C from it. The runner ends it.
        self._process = subprocess.Popen(
            command, stdin=pipes, stdout=pipes, stderr=subprocess.DEVNULL, start_new_session=True
        )

    def attempt(self, message: Message) -> None:
        """Have a task tried, and wait for that."""
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()
            self._process.stdout.readline()

    def close(self) -> None:
        """End the process. A task that is cut short leaves nothing that counts."""
        with contextlib.suppress(OSError), self._process:
            self._process.kill()


class Embedded:
    """One thread a core, since Polars and NumPy release the GIL.

    Reading many small files is mostly Python's own work, in which threads only wait for each other. So for as long as
    that lasts, all threads but one hand their tasks to helper processes.
    """

    name = "embedded"

    def __init__(self, presenter: str = "") -> None:
        """`presenter` is as for `run_task`. A runner that only reads inputs needs none."""
        about_to_use("polars")
        self.capacity, self._presenter = cores(), presenter
        self._threads = ThreadPoolExecutor(self.capacity, thread_name_prefix="fleetrel")
        self._ended: SimpleQueue[Outcome] = SimpleQueue()
        self._helpers: list[_Helper] = []
        self._idle: SimpleQueue[_Helper] = SimpleQueue()

    def expect(self, messages: Collection[Message]) -> None:
        """Start helpers if these tasks read many files, and end them once tasks read none."""
        files = {given["path"] for message in messages for given in inputs_of(message)}
        if messages and not files:
            self._end_helpers()
        wanted = min(len(files) // _FILES_A_PROCESS - 1, self.capacity - 1, _MOST_HELPERS)
        # Where Python is built into another program, `sys.executable` is that program.
        if Path(sys.executable or "").name.startswith("python"):
            with contextlib.suppress(OSError):
                while len(self._helpers) < wanted:
                    self._helpers.append(_Helper())
                    self._idle.put(self._helpers[-1])

    def _end_helpers(self) -> None:
        self._idle = SimpleQueue()
        while self._helpers:
            self._helpers.pop().close()

    def _attempt(self, message: Message) -> None:
        try:
            idle = self._idle
            with contextlib.suppress(Empty):
                (own := idle.get_nowait()).attempt(message)
                idle.put(own)
            from ..worker.runtime.task import run_task, warm_up  # Polars is loaded only where tasks run.

            self._ended.put(Outcome(message, marker=run_task(message, self._presenter)))
        except FleetrelError as error:
            self._ended.put(Outcome(message, error=error))
        except BaseException as error:  # Whatever happens, the dispatcher must hear of it.
            self._ended.put(Outcome(message, error=BugError.of(error, message["stage"])))
        else:
            warm_up()  # The first survey to end has a core to spare while the longest goes on.

    def send(self, message: Message) -> None:
        self._threads.submit(self._attempt, message)

    def wait(self, timeout: float = 1.0) -> list[Outcome]:
        try:
            return [self._ended.get(timeout=timeout)]
        except Empty:
            return []

    def close(self) -> None:
        self._end_helpers()
        self._threads.shutdown(cancel_futures=True)
