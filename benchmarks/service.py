"""What workers cost: `python benchmarks/service.py [DEVICES]`, on a synthetic fleet with ten tickets a device.

It prints the unit costs that docs/operations.md sizes a site from, and the delay that a killed worker causes with
default settings.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from fleetrel.datasets.store import Store
from fleetrel.scheduler.journal import read_starts

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.servers import FLEETREL, RedisServer, Worker, wait_for

FEW = ("--tables", "devices,groups")


def run(config: Path, *flags: str, meanwhile: Callable[[Store], object] = id) -> dict[str, float]:
    """One `fleetrel run` into a new folder: its times, and what it leaves."""
    with tempfile.TemporaryDirectory(dir=config.parent) as out:
        began, store = time.perf_counter(), Store(out)
        process = subprocess.Popen([FLEETREL, "run", config, "--out", out, *flags], stdout=subprocess.DEVNULL)
        meanwhile(store)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        assert process.returncode == 0
        stages = json.loads(Path(out, "latest/manifest.json").read_text())["timings"]["stages"].values()
        sizes = {name: sum(entry.size for entry in store.entries(name)) / 1e6 for name in ("parsed", "runs")}
    costs = {"wall": wall, "cpu": usage.ru_utime + usage.ru_stime}
    return costs | sizes | {"tasks": sum(stage["tasks"] for stage in stages)}


def processes(workers: list[Worker]) -> list[psutil.Process]:
    mains = [psutil.Process(worker.process.pid) for worker in workers]
    return [*mains, *(child for main in mains for child in main.children())]


def cpu_seconds(workers: list[Worker]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes(workers))


def peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def unit_costs(config: Path, broker: list[str], workers: list[Worker]) -> None:
    before, work = cpu_seconds(workers), [0.0]

    def watch(store: Store) -> bool:
        with contextlib.suppress(OSError):
            work.append(sum(file.stat().st_size for file in Path(store.locate("work")).rglob("*.*")) / 1e6)
        time.sleep(0.1)
        return any(start.state != "running" for start in read_starts(store))

    costs = run(config, *broker, meanwhile=lambda store: wait_for(lambda: watch(store), "the run", 3600))
    print(f"every table, {costs['tasks']} tasks:")
    print(f"  CPU: workers {cpu_seconds(workers) - before:.1f} s, scheduler {costs['cpu']:.1f} s")
    print(f"  store: parsed {costs['parsed']:.0f} MB, work at most {max(work):.0f} MB, a run {costs['runs']:.0f} MB")
    print(f"  memory of a slot at most {max(map(peak_mb, processes(workers))):.0f} MB")


def killed_worker(config: Path, broker: list[str], worker: Worker) -> None:
    def kill(_: Store) -> None:
        done = worker.output.count("history.compute")
        wait_for(lambda: worker.output.count("history.compute") > done, "a batch", 600)
        time.sleep(0.05)
        worker.kill()

    print(f"with one worker killed in a task: {run(config, *FEW, *broker, meanwhile=kill)['wall']:.1f} s")


def main(devices: int = 1_000_000) -> None:
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, config = Path(name), Path(name, "fleet.toml")
        generate = [FLEETREL, "generate", folder, "--devices", str(devices), "--format", "parquet"]
        subprocess.run(generate, check=True, capture_output=True)
        redis = stack.enter_context(RedisServer(folder))
        flags, env = ["--concurrency", "1", "--store", folder], os.environ | {"POLARS_MAX_THREADS": "1"}
        workers = [stack.enter_context(Worker(redis.url, folder / f"{n}.log", *flags, env=env)) for n in (1, 2)]
        broker = ["--broker", redis.url]
        run(config, *FEW, *broker)  # To warm the workers.
        unit_costs(config, broker, workers)
        killed_worker(config, broker, workers[0])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
