"""Identifiers: text that matches regardless of case and surrounding spaces."""

import polars as pl
import polars_hash  # noqa: F401 - registers the nchash namespace


def fold(identifier: pl.Expr) -> pl.Expr:
    """The spelling under which identifiers are compared. Readers have already stripped them."""
    return identifier.str.to_lowercase()


def stable_hash(text: pl.Expr, seed: int = 0) -> pl.Expr:
    """A UInt64 hash that, unlike Polars' own, is the same in every version."""
    return text.nchash.xxh3_64(seed=seed)  # pyright: ignore[reportAttributeAccessIssue]


def shard_of(identifier: pl.Expr, shards: int) -> pl.Expr:
    """The shard that all spellings of an identifier belong to. With the run's batch count, a device's batch."""
    return stable_hash(fold(identifier)) % shards


def resolve(names: pl.Series, known: pl.Series) -> pl.Series:
    """Where each name stands in `known`, or null.

    The same spelling matches first. Another spelling matches only if `known` has just one for that identifier.
    """
    listed = known.to_frame("name").with_row_index("at").unique("name", keep="first", maintain_order=True)
    found = names.to_frame("name").join(listed, on="name", how="left", maintain_order="left")["at"]
    if found.null_count() > names.null_count():
        missing = found.is_null().arg_true()
        folded = listed.with_columns(fold(pl.col("name"))).filter(pl.col("name").is_unique())
        rest = names.gather(missing).to_frame("name").select(fold(pl.col("name")))
        found = found.scatter(missing, rest.join(folded, on="name", how="left", maintain_order="left")["at"])
    return found.alias(names.name)
