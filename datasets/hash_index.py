"""Finding hashes among many, with array operations alone."""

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

    def __init__(self, find: Words, check: Words, values: Words) -> None:
        """Of equal keys, the first counts."""
        count, self._size = len(find), int(len(find) * _ROOM) + 1
        own, holder = self._slot_of(find), np.full(self._size, count, np.uint32)
        # Written backwards, so that the first stays. An empty slot gets the pair after the last key's.
        holder[own[::-1]] = np.arange(count, dtype=np.uint32)[::-1]
        pairs = np.full((count + 1, 2), ABSENT)
        pairs[:-1, 0], pairs[:-1, 1] = check, values
        self._slots = pairs.take(holder, axis=0)
        losers = np.flatnonzero(check.take(holder.take(own)) != check)
        self._further = HashIndex(*_mixed(find, check, losers), values[losers]) if len(losers) else None

    def _slot_of(self, find: Words) -> NDArray[np.int64]:
        """The hash's upper half, as a fraction of the table."""
        slot = find >> 32
        slot *= self._size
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
