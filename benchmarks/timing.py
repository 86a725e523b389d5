"""Timing whole commands, start-up included."""

import contextlib
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

FLEETREL = str(Path(sys.executable).with_name("fleetrel"))


@dataclass(frozen=True)
class Timing:
    """Wall seconds, CPU seconds, and the peak megabytes of a command with its children."""

    seconds: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.megabytes:6.0f} MB"


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(*command: str | Path) -> Timing:
    peak, ended = 0, threading.Event()

    def watch(process: psutil.Process) -> None:
        nonlocal peak
        while not ended.wait(0.05):
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))

    with tempfile.TemporaryFile() as output:
        began, cpu = time.perf_counter(), _children_cpu()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
        threading.Thread(target=watch, args=[psutil.Process(process.pid)]).start()
        status, seconds = process.wait(), time.perf_counter() - began
        ended.set()
        if status:
            output.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{output.read().decode(errors='replace')}")
    return Timing(seconds, _children_cpu() - cpu, peak / 1e6)


def typical(timings: list[Timing]) -> Timing:
    """The median times, and the greatest memory."""
    seconds, cpu = (statistics.median(getattr(each, name) for each in timings) for name in ("seconds", "cpu"))
    return Timing(seconds, cpu, max(each.megabytes for each in timings))
