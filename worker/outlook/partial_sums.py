"""Adding up what many tasks left, without holding all of it."""

from collections.abc import Iterable

import polars as pl

# Parts are joined to the sums so far once they have this many rows.
_ROWS = 1 << 20


def added(parts: Iterable[pl.DataFrame], keys: list[str], *special: pl.Expr) -> pl.DataFrame:
    """Sum the parts' integer columns for each key, in order of the keys. With no part, the frame has no columns.

    Milliseconds are added in 128 bits. A `special` column, such as a maximum, is reduced as its expression says.
    """
    others = pl.exclude(*keys, *(own.meta.output_name() for own in special))

    def reduced(frames: list[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(frames).group_by(keys).agg(others.sum(), *special).select(frames[0].columns)

    held: list[pl.DataFrame] = []
    for part in parts:
        held.append(part.with_columns(pl.col("^.*_ms$").cast(pl.Int128)))
        if sum(frame.height for frame in held[1:]) > max(_ROWS, held[0].height):
            held = [reduced(held)]
    return reduced(held).sort(keys) if held else pl.DataFrame()
