"""Reading and checking the query parameters of a URL."""

from dataclasses import dataclass, replace

import polars as pl
from werkzeug.datastructures import MultiDict

from ...datasets.results import NoSuchTableError, Results
from ...schemas.errors import InputError, suggestion
from ..conditions import is_before, read_time
from ..declared import as_declared
from ..presentation import Subset, presentations
from ..selection import Selection

# The parameters that say which rows and columns are wanted, on a page or from `/api`.
FILTERS = ("where", "search", "from", "to", "only", "sort", "columns")

_LONGEST_SEARCH = 200
_GREATEST = 2_000_000_000


def time_column(schema: pl.Schema) -> str | None:
    """The column that `from` and `to` apply to, which is a table's first date or time."""
    return next((name for name, type in schema.items() if type.is_temporal()), None)


@dataclass(frozen=True)
class Query:
    """What a visitor asks for. A blank parameter is as good as none."""

    args: MultiDict[str, str]

    def text(self, name: str, default: str = "") -> str:
        """A parameter's value, or the default if it is absent or blank."""
        return self.args.get(name) or default

    def number(self, name: str, default: int) -> int:
        """A parameter as a whole number of 0 or more. Any other value raises `InputError`."""
        text = self.text(name, str(default))
        if not (text.isdecimal() and len(text) <= 10 and int(text) <= _GREATEST):
            raise InputError(f'{name} is "{text}".\nIt must be a whole number from 0 to {_GREATEST:,}.')
        return int(text)

    def search(self) -> str:
        """The parameter `search`. One that is too long raises `InputError`."""
        if len(text := self.text("search")) > _LONGEST_SEARCH:
            raise InputError(f"the search is too long.\nKeep it within {_LONGEST_SEARCH} characters.")
        return text

    def without(self, *names: str) -> list[tuple[str, str]]:
        """All parameters except the named ones, as (name, value) pairs. Only a group's `value` may be blank."""
        pairs = self.args.items(multi=True)
        return [(name, value) for name, value in pairs if name not in names and (value or name == "value")]

    def allow(self, *names: str) -> None:
        """Refuse any parameter but the named ones, since a misspelt filter would quietly give the wrong rows."""
        for name in self.args:
            if name not in names:
                raise InputError(f'there is no parameter "{name}".\n{suggestion(name, list(names), "parameters")}')

    def subset(self, table: str) -> Subset | None:
        """The subset of a table that the parameter `only` names."""
        if not (name := self.text("only")):
            return None
        known = {own.name: own for subject in presentations() for own in subject.subsets if own.table == table}
        if name not in known:
            raise InputError(f'{table} has no subset "{name}".\n{suggestion(name, list(known), "subsets")}')
        return known[name]

    def _range(self, results: Results, table: str) -> list[pl.Expr]:
        """The conditions that `from` and `to` put on a table's first date or time."""
        timezone = results.manifest["settings"]["timezone"]
        ends = {name: read_time(name, self.text(name), timezone) for name in ("from", "to") if self.text(name)}
        if not ends:
            return []
        schema = results.scan(table).collect_schema()
        if not (timed := time_column(schema)):
            raise InputError(f"{table} has no date or time, so from and to do not apply.\nLeave them out.")
        before = {name: is_before(timed, schema[timed], time) for name, time in ends.items()}
        return [~condition if name == "from" else condition for name, condition in before.items()]

    def selection(self, results: Results, table: str, sort: str = "") -> Selection:
        """The rows of a public table that are asked for, in the order `sort` unless another is."""
        if results.is_private(table):  # Raises if there is no such table.
            raise NoSuchTableError(f'the table "{table}" is not served.\n`fleetrel explain` reads it.')
        search = self.search()
        where = [condition for condition in self.args.getlist("where") if condition]
        asked = Selection.parse(table, where, self.text("sort", sort), self.text("columns"))
        conditions = self._range(results, table)
        if subset := self.subset(table):
            conditions.append(subset.condition(as_declared(results)))
        return replace(asked, search=search, conditions=conditions)
