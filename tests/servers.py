"""Real servers on loopback, for the tests that need them."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

FLEETREL = str(Path(sys.executable).with_name("fleetrel"))
# `make test` installs servers in .servers; Debian keeps PostgreSQL's off the PATH.
_FOLDERS = [
    Path(sys.executable).parent,
    Path(__file__).parents[1] / ".servers" / "bin",
    *sorted(Path("/usr/lib/postgresql").glob("*/bin")),
]


def program(*names):
    """The path of the first of some programs that is installed. Without any, the test is skipped, or in CI fails."""
    path = os.pathsep.join([os.environ.get("PATH", ""), *map(str, _FOLDERS)])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    return missing(f"{names[0]} is not installed")


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """A program in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self.command, self.log, self.options = [str(part) for part in command], Path(log), options
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def kill(self):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class RedisServer(Process):
    """A Redis that keeps nothing on disk, so that `kill` and `start` bring it back empty."""

    def __init__(self, folder, *flags):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        command = [program("redis-server"), "--bind", "127.0.0.1", "--port", self.port, "--save", "", *flags]
        super().__init__(command, Path(folder) / "redis.log", cwd=folder)

    def start(self):
        super().start()
        wait_for(lambda: listens(self.port), "Redis")


class Worker(Process):
    def __init__(self, url, log, *flags, **options):
        super().__init__([FLEETREL, "worker", "--broker", url, *flags], log, **options)
        wait_for(lambda: "is ready" in self.output or self.process.poll() is not None, "the worker")
        assert self.process.poll() is None, self.output


class MinioServer(Process):
    """An S3 server with one bucket, `fleet`. Its files outlive `kill`."""

    def __init__(self, folder, host="127.0.0.1", prefix=()):
        self.port, data = free_port(), Path(folder) / "minio"
        (data / "fleet").mkdir(parents=True)
        user, secret = "tester", secrets.token_hex(12)
        self.variables = {
            "AWS_ENDPOINT_URL": f"http://{host}:{self.port}",
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": user,
            "AWS_SECRET_ACCESS_KEY": secret,
        }
        own = {"MINIO_ROOT_USER": user, "MINIO_ROOT_PASSWORD": secret, "MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
        command = [*prefix, program("minio"), "server", data, "--address", f"{host}:{self.port}"]
        super().__init__(command, Path(folder) / "minio.log", env=os.environ | own | {"HOME": str(folder)})

    def start(self):
        starts = self.output.count("API:") if self.log.exists() else 0
        super().start()
        wait_for(lambda: self.output.count("API:") > starts, "MinIO")
