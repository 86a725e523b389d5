"""The rows of a run that may lack some tables."""

import polars as pl

from ..datasets.frames import column, conform
from ..datasets.identifiers import fold
from ..datasets.results import Results


def scan(results: Results, table: str) -> pl.LazyFrame:
    """A table, which is empty if the run left it out."""
    return results.scan(table) if table in results else conform(pl.DataFrame(), table, [], []).lazy()


def is_named(key: str, name: str) -> pl.Expr:
    return fold(column(key)) == fold(pl.lit(name, pl.String))


def named(results: Results, table: str, key: str, name: str) -> pl.DataFrame:
    """The rows whose `key` is this name: those of the same spelling if there are any, else those of any case."""
    rows = scan(results, table).filter(is_named(key, name)).collect()
    return same if (same := rows.filter(column(key) == name)).height else rows
