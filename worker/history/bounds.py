"""Each group's bounds that allow for bursts and unequal devices: the sums that a batch leaves, and what they give."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import polars as pl

from ...schemas.plan import Plan
from ...schemas.units import HOURS_PER_YEAR, MS_PER_HOUR
from ..numerics.arrays import Floats, Ints
from ..numerics.burst_bounds import TIME_BINS, availability_bounds, dispersion, rate_bounds, spread, spread_of
from ..numerics.exact_sums import join_large
from ..numerics.ragged import add_up
from .batch import Batch, Groups
from .formulas.scatter import LARGE, SQUARES, Scatter, device_squares, time_edges

Sums = dict[str, Ints]

_TOTALS = ("failures", "uptime_ms", "downtime_ms")
# What `scatter_sums` gives for each group, besides its bins of time.
SCATTER = ("spell_count", *SQUARES)
# Levels share one pass over the outages while they have no more combinations of groups than this.
_SHARED_CELLS = 1024
# Groups are worked on so many at a time, which keeps their bins in the processor's cache.
_CHUNK = 2048


def shared_passes(levels: Mapping[str, Groups]) -> list[dict[str, Groups]]:
    """Gather the levels with few groups, such as the fleet, models and regions, and leave each other one alone."""
    passes: list[dict[str, Groups]] = []
    for name, groups in sorted(levels.items(), key=lambda level: level[1].keys.height):
        together = [groups, *passes[-1].values()] if passes else []
        if together and math.prod(own.keys.height for own in together) <= _SHARED_CELLS:
            passes[-1][name] = groups
        else:
            passes.append({name: groups})
    return passes


def scatter_sums(batch: Batch, levels: Mapping[str, Groups]) -> Iterator[tuple[str, Sums, Sums]]:
    """Yield each level's name, its groups' `SCATTER`, and their sums in each bin of time."""
    scatter, spells = Scatter(batch.history), batch.spells
    totals, squares = {name: batch.devices[name].to_numpy() for name in _TOTALS}, {}
    # Where devices move, their sums within a group differ from level to level.
    for together in [{name: own} for name, own in levels.items()] if spells.several else shared_passes(levels):
        shape = [groups.keys.height for groups in together.values()]
        cell, cells = np.ravel_multi_index([groups.of_device for groups in together.values()], shape), math.prod(shape)
        if spells.several or not squares:
            squares = device_squares(totals, spells, cell) | scatter.outage_squares(cell)
        sums = {name: add_up(cell, own, cells) for name, own in squares.items()}
        sums["spell_count"] = np.bincount(cell, minlength=cells)
        bins = scatter.by_time(cell, cells)
        for axis, name in enumerate(together):
            yield name, along(sums, shape, axis), along(bins, shape, axis)


def along(sums: Sums, shape: list[int], axis: int) -> Sums:
    """Reduce sums for each combination of some levels' groups to those of one level."""
    others = tuple(other for other in range(len(shape)) if other != axis)
    return {name: own.reshape(*shape, *own.shape[1:]).sum(others) for name, own in sums.items()} if others else sums


def add_bins(parts: Iterable[pl.DataFrame], numbers: Iterable[Ints], groups: int) -> dict[str, np.ndarray]:
    """Add up the batches' bins of time, one batch at a time. `numbers` gives the group of each of a part's rows.

    64 bits hold a bin's milliseconds for 700 million devices over ten years.
    """
    totals = {name: np.zeros((groups, TIME_BINS), np.int64) for name in ("failures", "downtime_ms", "absent_ms")}
    for part, own in zip(parts, numbers, strict=True):
        # A batch lists its groups in the rollup's order, so one that has them all needs no indexing.
        for column in part if part.height else ():
            totals[column.name][slice(None) if len(own) == groups else own] += column.to_numpy()
    return totals


def _spreads_by_time(spells: Floats, bins: Mapping[str, Ints], widths: Ints) -> tuple[Floats, Floats]:
    """The spread of each group's failures over its bins' uptime, and of its downtime over their uptime and downtime."""
    of_failures, of_downtime = np.zeros(len(spells)), np.zeros(len(spells))
    for first in range(0, len(spells), _CHUNK):
        rows = slice(first, first + _CHUNK)
        lived, down = np.outer(spells[rows], widths) - bins["absent_ms"][rows], bins["downtime_ms"][rows].astype(float)
        of_failures[rows], of_downtime[rows] = spread_of(bins["failures"][rows], lived - down), spread_of(down, lived)
    return of_failures, of_downtime


def bounds(sums: pl.DataFrame, bins: Mapping[str, Ints], plan: Plan) -> dict[str, Floats]:
    """Work out the columns of bounds from each group's `SCATTER`, `failures`, `uptime_ms`, `downtime_ms` and bins."""
    assert plan.window, "a run with a log has a window"
    total = {name: sums[name].cast(pl.Float64).to_numpy() for name in (*_TOTALS, *SCATTER)}
    failures, up, down = (total[name] for name in _TOTALS)
    up2, down2, up_down, outages2 = (join_large(total[f"{name}_high"], total[f"{name}_low"]) for name in LARGE)
    widths = np.diff(time_edges((plan.window.start, plan.window.end)))
    failures_by_time, down_by_time = _spreads_by_time(total["spell_count"], bins, widths)

    by_device = spread(failures, up, total["failure_squares"], total["failures_up"], up2)
    crowding, confidence = dispersion(failures, by_device, failures_by_time), plan.settings.confidence
    lower, upper = rate_bounds(failures, up / (MS_PER_HOUR * HOURS_PER_YEAR), crowding, confidence)
    columns = {
        "dispersion": np.where(up > 0, crowding, np.nan),
        "rate_lower_per_year": lower,
        "rate_upper_per_year": upper,
    }
    if not plan.timed:
        return columns
    by_device = spread(down, up + down, down2, down2 + up_down, up2 + 2 * up_down + down2)
    lower, upper = availability_bounds(up, down, outages2, by_device, down_by_time, confidence)
    return columns | {"availability_lower": lower, "availability_upper": upper}
