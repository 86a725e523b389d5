"""A log's parsed rows in the compact form in which they travel to their batch."""

import polars as pl

from ..schemas.inputs import KINDS, STATES
from .identifiers import fold, stable_hash

_RENAMED = {"failed_at": "start", "restored_at": "end", "at": "start"}


def _without_ticket_text(rows: pl.DataFrame, several_files: bool) -> pl.DataFrame:
    """Moving text is what costs most, and a ticket's number is only ever compared with those of the same device."""
    if several_files or "updated_at" in rows:
        # 64 bits find the rows of a ticket, and 32 independent ones check that they are no collision.
        folded = rows.select(fold(pl.col("ticket_id")))
        check = (stable_hash(pl.first(), seed=1) // (1 << 32)).cast(pl.UInt32)
        return rows.hstack(folded.select(ticket=stable_hash(pl.first()), ticket_check=check)).drop("ticket_id")
    # No row can supersede another by its ticket, so the number merely tells apart rows that are otherwise equal.
    hashed = stable_hash(pl.col("ticket_id")).fill_null(0)
    return rows.with_columns(rest=hashed ^ pl.col("rest") if "rest" in rows else hashed).drop("ticket_id")


def pack(rows: pl.DataFrame, *, several_files: bool) -> pl.DataFrame:
    """Rows of `failures` or `events` with `start` and `end`, and with numbers for tickets, kinds and states."""
    if "ticket_id" in rows:
        rows = _without_ticket_text(rows, several_files)
    for name, choices in (("kind", KINDS), ("state", STATES)):
        if name in rows:
            rows = rows.with_columns(pl.col(name).cast(pl.Enum(choices)).to_physical().cast(pl.UInt8))
    return rows.rename(_RENAMED, strict=False)
