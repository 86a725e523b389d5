"""Adding up the counts that the batches leave, without holding them all."""

from collections.abc import Iterable

import polars as pl

_HELD_ROWS = 1_000_000


def summed(frames: Iterable[pl.DataFrame], by: list[str]) -> pl.DataFrame:
    """The sums of the other columns for each value of the columns `by`, taken as the frames come."""
    held: list[pl.DataFrame] = []
    for frame in frames:
        held.append(frame)
        if sum(piece.height for piece in held[1:]) > max(held[0].height, _HELD_ROWS):
            held = [pl.concat(held, how="diagonal").group_by(by).sum()]
    return pl.concat(held, how="diagonal").group_by(by).sum()
