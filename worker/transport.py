"""Celery's Redis transport, made proof against rubbish in the queue."""

import logging
from queue import Empty
from typing import Any

from kombu.transport import redis

from .logs import event


class Channel(redis.Channel):
    def _brpop_read(self, **options: Any) -> Any:
        try:
            return super()._brpop_read(**options)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            # Left to itself, Celery ends the worker when an entry is not one of its envelopes.
            event("refused", f"Dropped what is not a message from the queue ({type(error).__name__}).", logging.WARNING)
            raise Empty from None


class Transport(redis.Transport):
    Channel = Channel  # pyright: ignore[reportAssignmentType]
