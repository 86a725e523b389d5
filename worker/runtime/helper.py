"""A helper process of the embedded runner: it tries each task that arrives on a line of its input, and answers a line.

It reports no error. The runner goes on to do every task itself, and finds done those that succeeded here.
"""

import contextlib
import json
import sys

from ...schemas.version import build
from .machine import tune_process


def main() -> None:
    """Work until the input ends, as it does when the runner is gone."""
    tune_process()
    from .task import run_task  # It loads Polars, which has to follow the tuning.

    for line in sys.stdin.buffer:
        message = json.loads(line)
        if message["version"] != build():
            return
        with contextlib.suppress(Exception):
            run_task(message, "")
        print(flush=True)


if __name__ == "__main__":
    main()
