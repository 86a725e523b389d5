"""The rows of a run that may lack some tables."""

from typing import Any

import polars as pl

from ..datasets.frames import column, conform
from ..datasets.identifiers import fold
from ..datasets.results import Results

Row = dict[str, Any]


def count(results: Results, table: str) -> int:
    """A table's length, which is 0 if the run left it out."""
    return results.rows(table) if table in results else 0


def scan(results: Results, table: str, part: int | None = None) -> pl.LazyFrame:
    """A table or one of its files, which is empty if the run left it out."""
    if count(results, table) or (table in results and part is None):
        return results.scan(table, part)
    return conform(pl.DataFrame(), table, [], []).lazy()


def in_group(values: Row) -> list[pl.Expr]:
    """The conditions for a row to have these attributes, of which a null is a value like any other."""
    return [column(name).eq_missing(value) for name, value in values.items()]


def is_named(key: str, name: str) -> pl.Expr:
    return fold(column(key)) == fold(pl.lit(name, pl.String))


def named(results: Results, table: str, key: str, name: str) -> pl.DataFrame:
    """The rows whose `key` is this name: those of the same spelling if there are any, else those of any case."""
    rows = scan(results, table).filter(is_named(key, name)).collect()
    return same if (same := rows.filter(column(key) == name)).height else rows
