"""A log's parsed rows in the compact form in which they travel to their batch.

Moving text is what costs most, so identifiers travel as hashes. Each has two independent ones: 64 bits to find it by,
and 32 more to check the match. Device names travel apart, and are read only for rows that the hashes do not settle.
"""

import polars as pl

from ..schemas.inputs import KINDS, STATES
from .identifiers import fold, stable_hash

_RENAMED = {"failed_at": "start", "restored_at": "end", "at": "start"}


def _top_half(hashed: pl.Expr) -> pl.Expr:
    return (hashed // (1 << 32)).cast(pl.UInt32)


def device_hashes(names: pl.Series, batches: int = 1) -> pl.DataFrame:
    """`spelling` and `check`, which stand for a device's name, and the `batch` that all its spellings go to."""
    name = pl.col(names.name)
    hashes = names.to_frame().select(spelling=stable_hash(name, seed=1), folded=stable_hash(fold(name)))
    return hashes.select("spelling", check=_top_half(pl.col("folded")), batch=pl.col("folded") % batches)


def pack(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `failures` or `events` without their device's name, and with numbers for their other identifiers."""
    packed = []
    if "ticket_id" in rows:
        ticket = fold(pl.col("ticket_id"))
        rows = rows.with_columns(ticket)
        hashes = stable_hash(pl.col("ticket_id")), _top_half(stable_hash(pl.col("ticket_id"), seed=1))
        packed += [hashes[0].alias("ticket"), hashes[1].alias("ticket_check")]
    for name, choices in (("kind", KINDS), ("state", STATES)):
        if name in rows:
            packed.append(pl.col(name).cast(pl.Enum(choices)).to_physical().cast(pl.UInt8))
    return rows.with_columns(packed).drop("device_id", "ticket_id", strict=False).rename(_RENAMED, strict=False)
