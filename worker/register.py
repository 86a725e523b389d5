"""Matching a large log's rows to the inventory as they are split, so that they travel without their device's name.

A name takes more room and time than all the rest of a row. A row that spells its device as the inventory does needs
only that `entry`: its place among the inventory's rows of its batch. Any other row keeps its name, for the batch to
judge.
"""

import threading

import numpy as np
import polars as pl

from ..datasets.hash_index import ABSENT, HashIndex
from ..datasets.identifiers import stable_hash
from .job import Job


def hashes(names: pl.Series) -> pl.DataFrame:
    """Two independent hashes of each name: one to find it by, and 64 bits more to check that this is no collision."""
    names = names.alias("name")
    return names.to_frame().select(find=stable_hash(pl.first(), seed=1), check=stable_hash(pl.first(), seed=2))


class Register:
    """The whole inventory's names, each with its batch and its `entry` there."""

    def __init__(self, keys: pl.DataFrame) -> None:
        """From each inventory row's `hashes` and `batch`, in the order of the pieces and their rows."""
        batch = keys["batch"].to_numpy()
        sizes, entry = np.bincount(batch), np.empty(len(batch), np.uint32)
        firsts = np.repeat((sizes.cumsum() - sizes).astype(np.uint32), sizes)
        entry[np.argsort(batch, kind="stable")] = np.arange(len(batch), dtype=np.uint32) - firsts
        self._entry_type = np.promote_types(np.min_scalar_type(sizes.max()), np.uint16)
        self._index = HashIndex(
            keys["find"].to_numpy(), keys["check"].to_numpy(), batch.astype(np.uint64) << 32 | entry
        )

    def match(self, names: pl.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each name is in the inventory, and if so its `entry` and its batch."""
        places = self._index.look_up(*(column.to_numpy() for column in hashes(names)))
        listed, entry = places != ABSENT, places.astype(self._entry_type)
        places >>= 32
        return listed, entry, places.astype(np.uint16)


_held: dict[tuple[str, ...], Register] = {}
_building = threading.Lock()


def register_of(job: Job) -> Register:
    """The register of a run's inventory. A process builds it once for all its tasks."""
    pieces = tuple(marker["path"] for marker in job.markers("reading.register"))
    with _building:
        if pieces not in _held:
            _held.clear()
            _held[pieces] = Register(job.gather("reading.register", "keys"))
        return _held[pieces]


def forget_register() -> None:
    """Give back the register's memory, once the logs are split."""
    with _building:
        _held.clear()
