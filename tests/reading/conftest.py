from functools import partial

import pytest

from fleetrel.datasets.reading import limits
from tests.reading.reader import read_path


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name that says nothing of their format, and read them."""
    return partial(read_path, tmp_path / "log")


@pytest.fixture
def small_pieces(monkeypatch):
    """Make a few lines cross many blocks and pieces."""
    monkeypatch.setattr(limits, "BLOCK_BYTES", 37)
    monkeypatch.setattr(limits, "PIECE_ROWS", 5)
