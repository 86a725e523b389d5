"""One run across five hosts, which are network namespaces, each with a folder that no other can see."""

import contextlib
import os
import subprocess
import sys
import uuid

import pytest

from fleetrel import api
from tests.servers import FLEETREL, MinioServer, Process, missing, program, wait_for
from tests.service.rig import settings_file

HOSTS = ("redis", "minio", "scheduler", "worker1", "worker2")
ADDRESSES = {host: f"10.77.0.{number}" for number, host in enumerate(HOSTS, 1)}
UPLOAD = """
import sys
from fleetrel.datasets.store import Store
Store("s3://fleet").put(sys.argv[1], sys.stdin.buffer.read())
"""
# Each command gets an empty disk of its own, as its working, home and temporary folder.
PRIVATE_DISK = 'mount -t tmpfs none "$0" && cd "$0" && HOME="$0" TMPDIR="$0" exec "$@"'


@pytest.fixture
def on(tmp_path):
    """Gives the start of a command that runs on a host. The hosts are on one switch, which leads nowhere else."""
    ip, tag, disk = program("ip"), f"fleetrel-{uuid.uuid4().hex[:8]}", tmp_path / "disk"
    disk.mkdir()

    def do(words):
        subprocess.run([ip, *words.split()], check=True, capture_output=True)

    with contextlib.ExitStack() as stack:
        for name in ("switch", *HOSTS):
            try:
                do(f"netns add {tag}-{name}")
            except subprocess.CalledProcessError:
                missing("network namespaces need root")
            stack.callback(do, f"netns delete {tag}-{name}")
        do(f"-n {tag}-switch link add hub up type bridge")
        for host, address in ADDRESSES.items():
            do(f"-n {tag}-switch link add name to-{host} up master hub type veth peer name eth0 netns {tag}-{host}")
            do(f"-n {tag}-{host} address add {address}/24 dev eth0")
            for link in ("eth0", "lo"):
                do(f"-n {tag}-{host} link set {link} up")
        yield lambda host: [ip, "netns", "exec", f"{tag}-{host}", "sh", "-c", PRIVATE_DISK, disk]


def test_hosts_that_share_only_redis_and_the_bucket(on, inputs, config, cli, tmp_path):
    api.run(config, out=tmp_path / "results", batches=1)
    broker = f"redis://:pass@{ADDRESSES['redis']}:6379/0"
    with contextlib.ExitStack() as stack:
        minio = stack.enter_context(MinioServer(tmp_path, ADDRESSES["minio"], on("minio")))
        command = [*on("redis"), program("redis-server"), "--requirepass", "pass", "--save", ""]
        redis = stack.enter_context(Process(command, tmp_path / "redis.log"))
        wait_for(lambda: "Ready to accept" in redis.output, "Redis")
        env = os.environ | minio.variables | {"FLEETREL_BROKER": broker, "FLEETREL_OUT": "s3://fleet/results"}
        places = ["--store", "s3://fleet/results", "--inputs", "s3://fleet/inputs", "--concurrency", "1"]
        workers = [
            stack.enter_context(Process([*on(host), FLEETREL, "worker", *places], tmp_path / f"{host}.log", env=env))
            for host in ("worker1", "worker2")
        ]

        def at_scheduler(*words, given=""):
            done = subprocess.run([*on("scheduler"), *words], env=env, input=given, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            return done

        for name in ("inventory.csv", "failures.csv"):
            at_scheduler(sys.executable, "-c", UPLOAD, f"inputs/{name}", given=(inputs / name).read_text())
        wait_for(lambda: all("is ready" in worker.output for worker in workers), "the workers")
        settings = settings_file(tmp_path / "fleet.toml", "s3://fleet/inputs")
        assert "read here" not in at_scheduler(FLEETREL, "run", settings, "--batches", "16").stderr
        for table in ("devices", "groups"):
            show = ("show", table, "--format", "csv")
            assert at_scheduler(FLEETREL, *show).stdout == cli(*show).stdout != ""
        assert all("is done" in worker.output for worker in workers)
        assert "reading.split" in workers[0].output + workers[1].output
