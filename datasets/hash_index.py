"""Finding hashes among many, with array operations alone."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]

ABSENT = np.uint64(2**64 - 1)

_ODD = np.uint64(0x9E3779B97F4A7C15)
# With this many slots a key, three keys in four get theirs at the first try.
_ROOM = 1.7


class HashIndex:
    """A value for each key. A key is two hashes: one picks its slot, and the slot holds the other as a check.

    Most of a search is waiting for memory, so check and value lie side by side, and one read serves both. Keys that
    lose their slot to another are mixed, and fill a further table. It all takes about 36 bytes a key.
    """

    def __init__(self, count: int, parts: Iterable[tuple[Words, Words, Words]]) -> None:
        """Index `count` keys, which come in parts as their two hashes and their values. Of equals, the first counts."""
        self._slots = np.full((int(count * _ROOM) + 1, 2), ABSENT)
        losers = [self._insert(*part) for part in parts]
        lost = sum(len(values) for *_, values in losers)
        self._further = HashIndex(lost, losers) if lost else None

    def _insert(self, find: Words, check: Words, values: Words) -> tuple[Words, Words, Words]:
        """Put keys in the slots that are free, and return the others."""
        own, (checks, held) = self._slot_of(find), self._slots.T
        # Written backwards, so that the first stays.
        free = np.flatnonzero(held[own] == ABSENT)[::-1]
        checks[own[free]], held[own[free]] = check[free], values[free]
        losers = np.flatnonzero(checks[own] != check)
        return *_mixed(find, check, losers), values[losers]

    def _slot_of(self, find: Words) -> NDArray[np.int64]:
        """The hash's upper half, as a fraction of the table."""
        slot = find >> 32
        slot *= len(self._slots)
        slot >>= 32
        return slot.view(np.int64)

    def look_up(self, find: Words, check: Words) -> Words:
        """The value of each key, or ABSENT."""
        held, values = self._slots.take(self._slot_of(find), axis=0).T
        values = values.copy()
        # A key whose slot is empty never lost it, and is no further on either.
        missed = np.flatnonzero(held != check)
        if len(missed := missed[values[missed] != ABSENT]):
            values[missed] = self._further.look_up(*_mixed(find, check, missed)) if self._further else ABSENT
        return values


def _mixed(find: Words, check: Words, some: NDArray[np.int64]) -> tuple[Words, Words]:
    """Some keys as a further table knows them. The check goes into the mix, so that it parts keys of one `find`."""
    own = check[some]
    return (find[some] + own) * _ODD, own
