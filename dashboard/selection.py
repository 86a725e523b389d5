"""Some rows and columns of a result table, as a user asks for them."""

from dataclasses import dataclass, field
from typing import Self

import polars as pl

from ..datasets.frames import column
from ..datasets.results import Results
from ..schemas.errors import InputError, suggestion


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _equals(name: str, type: pl.DataType, value: str) -> pl.Expr:
    if not value.strip():
        return column(name).is_null()
    if type.is_numeric():
        try:
            return column(name) == float(value)
        except ValueError:
            raise InputError(f'"{value}" is no number, as {name} must be.\nWrite it like 3 or 0.25.') from None
    return column(name).cast(pl.String).str.to_lowercase() == value.strip().lower()


@dataclass(frozen=True)
class Selection:
    """A query on one table.

    Attributes:
        where: Columns and the value that each must have, regardless of case; an empty one means null.
        sort: Columns to sort by before the key. A leading minus puts the largest first.
        search: Text that some text column must contain, regardless of case.
        conditions: Whatever else must hold.
    """

    table: str
    where: list[tuple[str, str]] = field(default_factory=list)
    sort: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    search: str = ""
    conditions: list[pl.Expr] = field(default_factory=list)

    @classmethod
    def parse(cls, table: str, where: list[str], sort: str | None, columns: str | None) -> Self:
        """From `column=value` conditions, and names separated by commas."""
        for condition in where:
            if "=" not in condition:
                raise InputError(f'"{condition}" is no condition.\nWrite it as COLUMN=VALUE.')
        pairs = [(name.strip(), value) for name, _, value in (condition.partition("=") for condition in where)]
        return cls(table, pairs, _names(sort), _names(columns))

    def _check(self, names: list[str], schema: pl.Schema) -> None:
        for name in names:
            if name not in schema:
                raise InputError(f'{self.table} has no column "{name}".\n{suggestion(name, schema.names(), "columns")}')

    def _matching(self, results: Results) -> pl.LazyFrame:
        rows = results.scan(self.table)
        schema = rows.collect_schema()
        self._check([name for name, _ in self.where], schema)
        conditions = [*self.conditions, *(_equals(name, schema[name], value) for name, value in self.where)]
        if text := self.search.strip():
            texts = (column(name) for name, type in schema.items() if type == pl.String)
            pattern = f"(?i){pl.escape_regex(text)}"
            conditions.append(pl.any_horizontal(False, *(values.str.contains(pattern) for values in texts)))
        return rows.filter(conditions) if conditions else rows

    def count(self, results: Results) -> int:
        """How many rows match."""
        return self._matching(results).select(pl.len()).collect().item()

    def rows(self, results: Results) -> pl.LazyFrame:
        """The rows that match, in order. Taking only the first few spares the sort."""
        rows = self._matching(results)
        schema = rows.collect_schema()
        order = {name if name in schema else name.removeprefix("-"): name not in schema for name in self.sort}
        self._check([*order, *self.columns], schema)
        key = [name for name in results.key(self.table) if name not in order]
        rows = rows.sort(
            [column(name) for name in [*order, *key]],
            descending=[*order.values(), *[False] * len(key)],
            nulls_last=[*[True] * len(order), *[False] * len(key)],
        )
        return rows.select(map(column, dict.fromkeys(self.columns))) if self.columns else rows
