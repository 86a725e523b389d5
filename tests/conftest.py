import os
import subprocess

import pytest

from fleetrel import api
from fleetrel.worker.runtime.machine import tune_process
from tests.csv_tables import run_csv  # noqa: F401 - a fixture
from tests.servers import FLEETREL
from tests.steady_year import run_year, steady  # noqa: F401 - fixtures

# A developer's own broker, database or results must never be reached from a test.
for name in [name for name in os.environ if name.startswith("FLEETREL_")]:
    del os.environ[name]
# Most tests run fleetrel in this process, which is quicker when it is set up as the command's own is.
tune_process()


@pytest.fixture
def run_fleet(tmp_path_factory):
    """`api.run` into a new folder."""

    def run(config=None, **keywords):
        return api.run(config, **{"out": tmp_path_factory.mktemp("results"), **keywords})

    return run


@pytest.fixture
def cli(tmp_path):
    """Run the installed command in the test's folder."""

    def run(*args, **options):
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 180, **options}
        return subprocess.run([FLEETREL, *map(str, args)], **options)

    return run
