"""What the dispatcher asks of whoever runs its tasks."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from ..schemas.errors import FleetrelError
from ..schemas.tasks import Marker, Message


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended. With neither a marker nor an error, the marker is in the store."""

    message: Message
    marker: Marker | None = None
    error: FleetrelError | None = None


class Runner(Protocol):
    """Runs tasks, here or elsewhere."""

    name: str

    @property
    def capacity(self) -> int:
        """How many tasks to keep in flight."""
        ...

    def expect(self, messages: Collection[Message]) -> None:
        """Hear of all the tasks that wait to be sent, whenever a stage has added some."""
        ...

    def send(self, message: Message) -> None: ...

    def wait(self) -> list[Outcome]:
        """The attempts that have ended, after waiting up to about a second for one."""
        ...

    def close(self) -> None:
        """Give up whatever is still in flight."""
        ...


class Progress:
    """Progress callbacks. The base class does nothing."""

    def started(self, run_id: str) -> None:
        """The run's id is known."""

    def stage(self, label: str, done: int, total: int) -> None:
        """Some of a stage's tasks are done."""

    def note(self, text: str) -> None:
        """Something happened that changes no result, such as a task being sent again."""
