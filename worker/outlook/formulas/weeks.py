"""Each group's failures and uptime week by week, as integer sums that take room only where something happens.

Weeks are counted back from the window's end. Slot 0 is what is left over at the window's start, slots 1 to `weeks` are
the whole weeks, and the last slot is the end itself.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....schemas.units import MS_PER_HOUR
from ...history.formulas.tally import History
from ...numerics.arrays import Bools, Ints
from ...numerics.intervals import Intervals
from .stops import stops_of

WEEK_MS = 168 * MS_PER_HOUR


def whole_weeks(window: tuple[int, int]) -> int:
    """The number of whole weeks in a window of milliseconds."""
    return (window[1] - window[0]) // WEEK_MS


class Entries(NamedTuple):
    """What is added to some slots. A week's uptime is its `rest_ms`, and a whole week for each `steps` up to it."""

    slot: Ints
    failures: Ints
    steps: Ints
    rest_ms: Ints


# Types that hold what a single interval adds.
_NARROW = {"failures": np.int8, "steps": np.int8, "rest_ms": np.int32}


class _Terms(NamedTuple):
    """What some spells add to some slots, by the names of the sums in `Entries`."""

    spell: Ints
    slot: Ints
    amounts: dict[str, Ints | Bools | int]


class Weekly:
    """A batch's failures and uptime among the weeks, to be added up for any grouping of its spells."""

    def __init__(self, history: History) -> None:
        window = history.spells.window
        self.slots = whole_weeks(window) + 2
        self._origin = window[1] - (self.slots - 1) * WEEK_MS
        exposure = self._spread(Intervals(np.arange(len(history.spells)), history.lo, history.hi), 1)
        self._terms = list(map(self._felt, exposure))
        for times, failed in stops_of(history, when_logged=True):
            starts, *long = self._spread(times, -1)
            starts.amounts["failures"] = failed.astype(np.int64)
            self._terms += [starts, *long]

    def _spread(self, times: Intervals, sign: int) -> Iterator[_Terms]:
        """Add time, or take it away: a term for every interval, and two more for one that outlasts its week."""
        first, last = times.start - self._origin, times.end - self._origin
        first //= WEEK_MS
        last //= WEEK_MS
        long = np.flatnonzero(first != last)
        rest = times.end - times.start if sign > 0 else times.start - times.end
        head, tail = ((own[long] - self._origin) % WEEK_MS for own in (times.start, times.end))
        rest[long] = -sign * head
        yield _Terms(times.owner, first, {"rest_ms": rest})
        yield _Terms(times.owner[long], first[long], {"steps": sign})
        yield _Terms(times.owner[long], last[long], {"steps": -sign, "rest_ms": sign * tail})

    def _felt(self, terms: _Terms) -> _Terms:
        """Drop the terms that change no whole week, as are most of a spell that lasts the window."""
        at = (terms.slot < self.slots - 1) & ((terms.slot > 0) | ("steps" in terms.amounts))
        amounts = {name: np.broadcast_to(own, len(at))[at] for name, own in terms.amounts.items()}
        return _Terms(terms.spell[at], terms.slot[at], dict(amounts))

    def are_few(self, groups: int) -> bool:
        """Whether so many groups have several terms in a slot, so that their `sums` take less room than the terms."""
        return 2 * groups * self.slots <= sum(len(own.slot) for own in self._terms)

    def sums(self, group: Ints, groups: int) -> dict[str, Ints]:
        """Add up the terms, with a row for each group and a column for each slot, given each spell's `group`."""
        first, sums = group * self.slots, {name: np.zeros(groups * self.slots, np.int64) for name in _NARROW}
        for spell, slot, amounts in self._terms:
            cell = first[spell]
            cell += slot
            for name, amount in amounts.items():
                np.add.at(sums[name], cell, amount)
        return {name: own.reshape(groups, self.slots) for name, own in sums.items()}

    @cached_property
    def _joined(self) -> tuple[Ints, Entries]:
        def joined(values: Iterable[Ints | Bools | int], type: np.dtype | type) -> Ints:
            each = [np.broadcast_to(own, len(terms.slot)) for own, terms in zip(values, self._terms, strict=True)]
            return np.concatenate(each, dtype=type, casting="unsafe")

        slot = joined((own.slot for own in self._terms), np.min_scalar_type(self.slots))
        amounts = (joined((own.amounts.get(name, 0) for own in self._terms), type) for name, type in _NARROW.items())
        return np.concatenate([own.spell for own in self._terms]), Entries(slot, *amounts)

    def listed(self, group: Ints, groups: int) -> tuple[Ints, Entries]:
        """Count each group's terms, and list them all in order of group."""
        spell, entries = self._joined
        own = group.astype(np.min_scalar_type(groups))[spell]
        order = np.argsort(own, kind="stable")
        return np.bincount(own, minlength=groups), Entries(*(values[order] for values in entries))


def filled_slots(sums: dict[str, Ints]) -> tuple[Ints, Entries]:
    """Turn what `Weekly.sums` gives into what `Weekly.listed` does."""
    filled = (sums["failures"] | sums["steps"] | sums["rest_ms"]) != 0
    return filled.sum(axis=1), Entries(filled.nonzero()[1], **{name: own[filled] for name, own in sums.items()})


def weekly_sums(parts: Iterable[tuple[Ints, Entries]], groups: int, slots: int) -> tuple[Ints, Ints]:
    """Add up entries, given each one's group, into failures and milliseconds of uptime.

    Both have a row for each whole week and a column for each group.
    """
    sums = np.zeros((3, slots * groups), np.int64)
    for group, (slot, *amounts) in parts:
        cell = slot.astype(np.int64) * groups + group
        for total, amount in zip(sums, amounts, strict=True):
            np.add.at(total, cell, amount.astype(np.int64))
    failures, steps, rest = sums.reshape(3, slots, groups)
    return failures[1:-1], (steps.cumsum(axis=0) * WEEK_MS + rest)[1:-1]
