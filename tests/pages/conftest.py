import pytest
from werkzeug.test import Client

from fleetrel import api
from fleetrel.dashboard.live.app import Dashboard
from fleetrel.datasets.synthetic.demo import write_demo
from tests.pages import fleets
from tests.pages.documents import Document


@pytest.fixture(autouse=True)
def strict(monkeypatch):
    """A fault in a section fails the test, rather than being noted in the report."""
    monkeypatch.setenv("FLEETREL_DEBUG", "1")
    monkeypatch.delenv("FLEETREL_TOKEN", raising=False)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return api.run(write_demo(folder / "inputs", force=False), out=folder / "results", batches=3)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return api.run(out=tmp_path_factory.mktemp("small"), **fleets.small())


@pytest.fixture(scope="session")
def oddly_named(tmp_path_factory):
    return api.run(out=tmp_path_factory.mktemp("odd"), **fleets.oddly_named())


class Visitor(Client):
    def page(self, address, **query):
        response = self.get(address.removeprefix("."), query_string=query or None)
        assert response.status_code == 200, (address, Document(response.text).text)
        return Document(response.text)


@pytest.fixture
def visit():
    """A client of the dashboard over some results' store, with no socket between them."""
    return lambda results, **options: Visitor(Dashboard(results.store, **options))
