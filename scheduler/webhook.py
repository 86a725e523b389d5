"""Telling someone that a run has failed."""

import json
import time
import urllib.request
from datetime import UTC, datetime
from http.client import HTTPException
from urllib.error import HTTPError

from .journal import Start

_PAUSES = (0, 1, 4)
_TIMEOUT = 10


def _body(start: Start, store: str) -> bytes:
    said = f"fleetrel failed on {start.host}, for {store}: {start.error}"
    return json.dumps(
        {
            # Chat services show this field. They would take <...> in an input's text for a link or a mention.
            "text": said.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
            "event": "run_failed",
            "run_id": start.run_id,
            "error": start.error,
            "store": store,
            "host": start.host,
            "time": datetime.fromtimestamp(start.seen, UTC).isoformat(timespec="seconds"),
        }
    ).encode()


def call_webhook(url: str, start: Start, store: str) -> str | None:
    """POST a failure as JSON, and return what went wrong if it was not taken. The URL is a secret, and never shown."""
    trouble = None
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            request = urllib.request.Request(url, _body(start, store), {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=_TIMEOUT).close()
            return None
        except HTTPError as error:
            error.close()
            trouble = f"it answers {error.code}"
            if error.code < 500 and error.code != 429:
                break
        except (ValueError, HTTPException):
            return "its URL or its answer is malformed"
        except OSError:
            trouble = "it cannot be reached"
    return trouble
