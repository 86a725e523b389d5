"""Finding hashes among many, with array operations alone."""

import numpy as np
from numpy.typing import NDArray

Hashes = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)


class HashIndex:
    """A hash's top bits pick a slot in a roomy table. Those that lose their slot are mixed, and fill a further one."""

    def __init__(self, hashes: Hashes) -> None:
        """Index one or more hashes."""
        self._hashes, self._shift = hashes, 64 - (3 * len(hashes)).bit_length()
        slots, self._table = self._slots(hashes), np.zeros(1 << (64 - self._shift), np.uint32)
        # Written backwards, so that the first of equal hashes stays.
        self._table[slots[::-1]] = np.arange(len(hashes), dtype=np.uint32)[::-1]
        self._losers = np.flatnonzero(hashes.take(self._table.take(slots)) != hashes)
        self._further = HashIndex(hashes[self._losers] * _ODD) if len(self._losers) else None

    def _slots(self, hashes: Hashes) -> NDArray[np.int64]:
        return (hashes >> self._shift).view(np.int64)

    def propose(self, wanted: Hashes) -> NDArray[np.uint32]:
        """The first place of each wanted hash. For one that is not there, any place: the caller must check."""
        found = self._table.take(self._slots(wanted))
        if self._further and len(missed := np.flatnonzero(self._hashes.take(found) != wanted)):
            found[missed] = self._losers.take(self._further.propose(wanted.take(missed) * _ODD))
        return found
