"""Matching a large log's rows to the inventory as they are split, so that they travel without their device's name.

A name takes more room and time than all the rest of a row. A row that spells its device as the inventory does needs
only that `entry`: its place among the inventory's rows of its batch. Any other row keeps its name, for the batch to
judge.
"""

import threading
from collections.abc import Iterable

import numpy as np
import polars as pl

from ...datasets.hash_index import ABSENT, HashIndex, Words
from ...datasets.identifiers import stable_hash
from ..numerics.ragged import ranges
from ..runtime.job import Job
from .pieces import parsed_pieces
from .reading_stages import REGISTER


def _hashes(names: pl.Series) -> pl.DataFrame:
    """Two independent hashes of each name: one to find it by, and 64 bits more to check that this is no collision."""
    names = names.alias("name")
    return names.to_frame().select(find=stable_hash(pl.first(), seed=1), check=stable_hash(pl.first(), seed=2))


def register_keys(names: pl.Series, batch: np.ndarray) -> pl.DataFrame:
    """What a `Register` needs of one piece of the inventory: its rows' hashes and batch, in order of batch."""
    return _hashes(names).with_columns(batch=batch)[np.argsort(batch, kind="stable")]


class Register:
    """The whole inventory's names, each with its batch and its `entry` there."""

    def __init__(self, pieces: Iterable[pl.DataFrame], devices: int, batches: int) -> None:
        """From the `register_keys` of each piece in turn."""
        sizes = np.zeros(batches, np.int64)

        def placed(keys: pl.DataFrame) -> tuple[Words, Words, Words]:
            more = np.bincount(keys["batch"].to_numpy(), minlength=batches)
            places = ranges((np.arange(batches) << 32) + sizes, more)
            np.add(sizes, more, out=sizes)
            return keys["find"].to_numpy(), keys["check"].to_numpy(), places.view(np.uint64)

        self._index = HashIndex(devices, map(placed, pieces))
        self._entry_type = np.uint16 if sizes.max() <= 1 << 16 else np.uint32

    def match(self, names: pl.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each name is in the inventory, and if so its `entry` and its batch."""
        places = self._index.look_up(*(column.to_numpy() for column in _hashes(names)))
        listed, entry = places != ABSENT, places.astype(self._entry_type)
        places >>= 32
        return listed, entry, places.astype(np.uint16)


_held: dict[tuple[str, ...], Register] = {}
_building = threading.Lock()


def register_of(job: Job) -> Register:
    """The register of a run's inventory. A process builds it once for all its tasks."""
    pieces = tuple(marker["path"] for marker in job.markers(REGISTER))
    with _building:
        if pieces not in _held:
            _held.clear()
            devices = sum(piece.facts["kept"] for piece in parsed_pieces(job.markers(REGISTER)))
            _held[pieces] = Register(job.each(REGISTER, "keys"), devices, job.plan.batches)
        return _held[pieces]


def forget_register() -> None:
    """Give back the register's memory, once the logs are split."""
    with _building:
        _held.clear()
