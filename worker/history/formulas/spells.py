"""The spells in which devices were in service, and which spell each outage and each hour belongs to.

Times are integer milliseconds. Devices are numbered from 0, and spells likewise, by device and then time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....schemas.units import MS_PER_HOUR
from ...numerics.arrays import Bools, Ints
from ...numerics.intervals import Intervals, last_begun
from ...numerics.ragged import bounds_of, ranges
from .outages import belongs


class Placement(NamedTuple):
    """Where some outages fall among their devices' spells.

    Attributes:
        spell: The spell in which each began, or else the first that it reaches, or else one of its device's.
        in_service: Whether it touches a spell, or is `fatal`.
        fatal: Whether it is a failure that comes at the end of its spell, and so adds no exposure.
    """

    spell: Ints
    in_service: Bools
    fatal: Bools


@dataclass(frozen=True, eq=False)
class Spells:
    """Every device has at least one spell [since, until), and no two of a device overlap.

    Attributes:
        device: Each spell's device.
        fatal_before: A failure from `until` up to this time still belongs to the spell, unless another holds it.
        unchanged: Whether the spell goes straight on from the one before, as the same unit with the same attributes.
        window: The run's [start, end).
    """

    device: Ints
    since: Ints
    until: Ints
    fatal_before: Ints
    unchanged: Bools
    window: tuple[int, int]

    def __len__(self) -> int:
        return len(self.device)

    @cached_property
    def lo(self) -> Ints:
        """Where each spell's exposure starts: `since`, cut to the window."""
        return self.since.clip(*self.window)

    @cached_property
    def hi(self) -> Ints:
        """Where each spell's exposure ends: `until`, cut to the window."""
        return self.until.clip(*self.window)

    @cached_property
    def counts(self) -> Ints:
        """The number of spells of each device."""
        return np.bincount(self.device)

    @cached_property
    def first(self) -> Ints:
        """Each device's first spell."""
        return bounds_of(self.counts)[:-1]

    @cached_property
    def last(self) -> Ints:
        """Each device's last spell."""
        return self.first + self.counts - 1

    @property
    def several(self) -> bool:
        """Whether any device has more than one spell. If none has, a spell's number is its device's."""
        return len(self.counts) < len(self)

    @cached_property
    def throughout(self) -> bool:
        """Whether every device has one spell, which covers the whole window."""
        return not self.several and bool((self.lo == self.window[0]).all() and (self.hi == self.window[1]).all())

    @cached_property
    def final_hi(self) -> Ints:
        """For each spell, where its device's exposure ends for good."""
        if not self.several:
            return self.hi
        return np.maximum.reduceat(np.where(self.lo < self.hi, self.hi, self.window[0]), self.first)[self.device]

    def exposed_hours(self) -> tuple[Ints, Ints]:
        """Each spell's exposure [first, last) in hours from the window's start, rounded outwards.

        An `unchanged` spell leaves the hour of the cut to the one before it, so that no hour counts twice.
        """
        lo, hi = self.lo - self.window[0], self.hi - self.window[0]
        return np.where(self.unchanged, -(-lo // MS_PER_HOUR), lo // MS_PER_HOUR), -(-hi // MS_PER_HOUR)

    def select(self, keep: Bools) -> "Spells":
        """Drop spells, but no device's only one."""
        unchanged = self.unchanged & np.roll(keep, 1)
        bounds = self.since[keep], self.until[keep], self.fatal_before[keep]
        return Spells(self.device[keep], *bounds, unchanged[keep], self.window)

    def place(self, device: Ints, start: Ints, end: Ints, is_failure: Bools) -> Placement:
        """Find the spell of each of some outages. Only one that `is_failure` can be fatal."""
        spell = self.first[device] if self.several else device.astype(np.int64)
        in_service = belongs(start, end, self.since[spell], self.until[spell])
        fatal = np.zeros(len(device), bool)
        # Nearly every outage lies in its device's only spell, and needs no search.
        odd = np.flatnonzero(~in_service | (self.counts > 1)[device] if self.several else ~in_service)
        if len(odd):
            spell[odd], in_service[odd], fatal[odd] = self._search(device[odd], start[odd], end[odd], is_failure[odd])
        return Placement(spell, in_service, fatal)

    def _search(self, device: Ints, start: Ints, end: Ints, is_failure: Bools) -> Placement:
        begun = last_begun(Intervals(self.device, self.since, self.until), device, start)
        spell = np.where(begun >= 0, begun, self.first[device])
        # At the very moment of a replacement, it is the old unit that failed.
        replaced = is_failure & (spell > self.first[device]) & (start == self.until[spell - 1]) & ~self.unchanged[spell]
        replaced &= self.fatal_before[spell - 1] > start
        spell = spell - replaced
        held = (begun >= 0) & (start < self.until[spell])
        fatal = is_failure & (begun >= 0) & ~held & (start < self.fatal_before[spell])

        lasting = np.flatnonzero(self.since < self.until)
        later = np.append(lasting, -1)[np.searchsorted(lasting, spell + (begun >= 0))]
        reaches = ~held & ~fatal & (later >= 0) & (self.device[later] == device) & (end > self.since[later])
        return Placement(np.where(reaches, later, spell), held | fatal | reaches, fatal)

    def place_in_window(self, device: Ints, start: Ints, end: Ints, is_failure: Bools) -> Placement:
        """As `place`, for the part of each outage that lies in the window."""
        lo, hi = self.window
        placed = self.place(device, np.maximum(start, lo), np.minimum(end, hi), is_failure & (start >= lo))
        inside = belongs(start, end, lo, hi)
        return Placement(placed.spell, placed.in_service & inside, placed.fatal & inside)

    def divide(self, times: Intervals) -> Intervals:
        """Cut devices' intervals to their exposure, and give each part to its spell. Their order is kept."""
        if self.several:
            spells = Intervals(self.device, self.since, self.until)
            first, last = (
                np.maximum(last_begun(spells, times.owner, moments), self.first[times.owner])
                for moments in (times.start, np.minimum(times.end, self.window[1]))
            )
            counts = np.maximum(last - first + 1, 0)
            times = Intervals(ranges(first, counts), times.start.repeat(counts), times.end.repeat(counts))
        lo, hi = self.lo[times.owner], self.hi[times.owner]
        return Intervals(times.owner, np.maximum(times.start, lo), np.minimum(times.end, hi)).nonempty()

    def pooled(self, values: Ints) -> Ints:
        """Move the values of `unchanged` spells onto the spell that they go on from, as if it had never been cut."""
        if not self.unchanged.any():
            return values
        heads, pooled = np.flatnonzero(~self.unchanged), np.zeros_like(values)
        pooled[heads] = np.add.reduceat(values, heads)
        return pooled

    def members(self, group: Ints) -> tuple[Ints, Ints]:
        """Number the distinct pairs of a device and a group, given each spell's `group`.

        Returns:
            Each pair's first spell, and each spell's pair.
        """
        if not self.several:
            return self.first, self.first
        pairs = self.device * (int(group.max()) + 1) + group
        return np.unique(pairs, return_index=True, return_inverse=True)[1:]
