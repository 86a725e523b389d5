import os

import pytest

from fleetrel import api
from fleetrel.datasets.synthetic.demo import write_demo
from tests.feeds.postgres_server import Database, postgres_server

# No test may reach a database of the developer's own, or its results.
for variable in ("FLEETREL_POSTGRES", "FLEETREL_POSTGRES_SOURCE", "FLEETREL_OUT"):
    os.environ.pop(variable, None)


@pytest.fixture(scope="session")
def postgres_port():
    with postgres_server() as port:
        yield port


@pytest.fixture
def database(postgres_port):
    return Database(postgres_port)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The results of the demo, which has every kind of input."""
    folder = tmp_path_factory.mktemp("demo")
    return api.run(write_demo(folder / "inputs"), out=folder / "results")
