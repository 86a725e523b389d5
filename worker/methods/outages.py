"""From rows of a log to outages: interval arithmetic for many devices at once.

Times are integer milliseconds, and devices are numbered from 0.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from .arrays import Bools, Ints

# The end of an outage that has none yet: later than any time, and still safe to subtract from.
OPEN = 1 << 60


@dataclass(frozen=True)
class Outages:
    """Intervals that do not overlap within a device, by device and then time.

    Attributes:
        end: `OPEN` where there is none.
        instant: Its rows gave no usable end, so it is a failure of unknown length: never restored, and never open.
        tickets: The number of rows merged into it.
        reported: The start of its earliest row. It differs from `start` only where planned work hid the beginning.
    """

    device: Ints
    start: Ints
    end: Ints
    instant: Bools
    tickets: Ints
    reported: Ints

    def __len__(self) -> int:
        return len(self.device)

    def where(self, keep: Bools) -> Self:
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return type(self)(*(getattr(self, field.name).take(kept) for field in fields(self)))


class Timeline:
    """Every device's time laid end to end on one axis, so that one sort or search serves all devices."""

    def __init__(self, starts: list[Ints], ends: list[Ints], gap: int = 0) -> None:
        self.first = min((int(start.min()) for start in starts if len(start)), default=0)
        last = max(int(times.max(where=times != OPEN, initial=self.first)) for times in [*starts, *ends])
        self.open = last - self.first + 1
        # The spare room keeps the end of one device further than `gap` from the start of the next.
        self.bits = (self.open + gap + 1).bit_length()

    def pack(self, device: Ints, time: Ints) -> Ints:
        if int(device.max(initial=0)).bit_length() + self.bits > 62:
            raise OverflowError("too many devices in one batch for a log of this length")
        packed = time - self.first
        np.minimum(packed, self.open, out=packed)
        packed += device << self.bits
        return packed

    def time(self, packed: Ints) -> Ints:
        time = packed & ((1 << self.bits) - 1)
        time[time == self.open] = OPEN - self.first
        time += self.first
        return time


def merge(device: Ints, start: Ints, end: Ints, instant: Bools | None = None, gap: int = 0) -> Outages:
    """Merge each device's intervals that overlap, touch or lie within `gap` of each other.

    Starts and ends are sorted independently. Just before the i-th start, i intervals have begun, so none is still
    running exactly when the i-th smallest end, too, lies before it: there a new outage begins.
    """
    line = Timeline([start], [end], gap)
    starts, ends = line.pack(device, start), line.pack(device, end)
    instants = starts[instant] if instant is not None else starts[:0]
    starts.sort()
    ends.sort()
    begins = np.ones(len(starts) + 1, bool)
    begins[1:-1] = starts[1:] - ends[:-1] > gap
    bounds = np.flatnonzero(begins)
    starts, ends, tickets = starts[bounds[:-1]], ends[bounds[1:] - 1], np.diff(bounds)
    only_instants = np.zeros(len(starts), bool)
    if len(instants):
        instants.sort()
        only_instants = np.bincount(np.searchsorted(starts, instants, "right") - 1, minlength=len(starts)) == tickets
        ends[only_instants] = starts[only_instants]
    begin = line.time(starts)
    return Outages(starts >> line.bits, begin, line.time(ends), only_instants, tickets, begin)


def union(first: Outages, second: Outages) -> Outages:
    """The time that either set covers."""
    if not len(second):
        return first
    both = (np.concatenate([getattr(first, name), getattr(second, name)]) for name in ("device", "start", "end"))
    return merge(*both, instant=None, gap=0)


def excuse_planned(full: Outages, planned: Outages) -> Outages:
    """A full outage that begins inside planned work is dropped if it ends with that work, else begins when it ends."""
    if not len(full) or not len(planned):
        return full
    line = Timeline([full.start, planned.start], [])
    work = np.searchsorted(line.pack(planned.device, planned.start), line.pack(full.device, full.start), "right") - 1
    work_end = planned.end[work]
    inside = (work >= 0) & (planned.device[work] == full.device) & (full.start < work_end)
    return replace(full, start=np.where(inside, work_end, full.start)).where(~inside | (full.end > work_end))


def belongs(start: Ints, end: Ints, lo: Ints | int, hi: Ints | int) -> Bools:
    """Whether intervals belong to [lo, hi). One of no length at `lo` does; one that merely ends there does not."""
    return (start < hi) & ((end > lo) | (start >= lo)) & (lo < hi)


def stale_rows(device: Ints, kind: Ints, start: Ints, is_open: Bools, is_closed: Bools) -> Bools:
    """The open rows whose device has a closed row of the same kind that starts later."""
    stale = np.zeros(len(device), bool)
    if is_open.any():
        track = device * (int(kind.max()) + 1) + kind
        latest = np.full(int(track.max()) + 1, -OPEN)
        np.maximum.at(latest, track, np.where(is_closed, start, -OPEN))
        stale[is_open] = start[is_open] < latest[track[is_open]]
    return stale


def earliest_label(outages: Outages, device: Ints, start: Ints, label: Ints, none: int) -> Ints:
    """For each outage, the label of its earliest row; the least one where several start together."""
    labels = np.full(len(outages), none)
    if len(outages):
        line = Timeline([start], [])
        keys, rows = line.pack(outages.device, outages.reported), line.pack(device, start)
        order = np.argsort(rows)  # Searching in order is several times quicker than at random.
        rows = rows[order]
        at = np.minimum(np.searchsorted(keys, rows), len(keys) - 1)
        earliest = keys[at] == rows
        np.minimum.at(labels, at[earliest], label[order[earliest]])
    return labels
