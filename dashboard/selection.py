"""Some rows and columns of a result table, as a user asks for them."""

from dataclasses import dataclass, field
from typing import Self

import polars as pl

from ..datasets.frames import column
from ..datasets.results import Results
from ..schemas.errors import InputError
from ..schemas.settings.loading import suggestion


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _equals(name: str, type: pl.DataType, value: str) -> pl.Expr:
    if not value.strip():
        return column(name).is_null()
    if type.is_numeric():
        return column(name) == pl.lit(value.strip()).cast(pl.Float64, strict=False)
    return column(name).cast(pl.String).str.to_lowercase() == value.strip().lower()


@dataclass(frozen=True)
class Selection:
    """A query on one table.

    Attributes:
        where: Columns and the value that each must have, regardless of case; an empty one means null.
        sort: Columns to sort by before the key. A leading minus puts the largest first.
    """

    table: str
    where: list[tuple[str, str]] = field(default_factory=list)
    sort: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, table: str, where: list[str], sort: str | None, columns: str | None) -> Self:
        """From `column=value` conditions, and names separated by commas."""
        for condition in where:
            if "=" not in condition:
                raise InputError(f'"{condition}" is no condition.\nWrite it as COLUMN=VALUE.')
        pairs = [(name.strip(), value) for name, _, value in (condition.partition("=") for condition in where)]
        return cls(table, pairs, _names(sort), _names(columns))

    def rows(self, results: Results) -> pl.LazyFrame:
        """The rows that match, in order."""
        rows = results.scan(self.table)
        schema = rows.collect_schema()
        order = {name if name in schema else name.removeprefix("-"): name not in schema for name in self.sort}
        for name in [*(name for name, _ in self.where), *order, *self.columns]:
            if name not in schema:
                raise InputError(f'{self.table} has no column "{name}".\n{suggestion(name, schema.names(), "columns")}')
        for name, value in self.where:
            rows = rows.filter(_equals(name, schema[name], value))
        key = [name for name in results.key(self.table) if name not in order]
        rows = rows.sort(
            [column(name) for name in [*order, *key]],
            descending=[*order.values(), *[False] * len(key)],
            nulls_last=[*[True] * len(order), *[False] * len(key)],
        )
        return rows.select(map(column, dict.fromkeys(self.columns))) if self.columns else rows
