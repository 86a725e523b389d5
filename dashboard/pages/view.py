"""What a page looks at: a run, and within it the whole fleet or one group."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any
from urllib.parse import urlencode

import polars as pl

from ...datasets.results import Results
from ...schemas.display import BLANK, DASH
from ..conditions import EXACTLY, Condition
from ..declared import as_declared
from ..rows import Row, in_group
from ..selection import Selection
from .blocks import Cell
from .periods import Span

FLEET = "fleet"
TOP = 10

# A longer address would be refused on the way, and would only swell the page.
_LONGEST_LINK = 4000


def log_warning(text: str) -> None:
    """Log a warning. It is how a page reports a failed part when no run is there to tell."""
    logging.getLogger("fleetrel").warning("warning: %s", text)


def page_path(noun: str) -> str:
    """The path of the live pages of one kind of thing, such as "part" or "corrected-ticket"."""
    return noun.replace(" ", "-")


@dataclass(frozen=True)
class View:
    """A run's results, as one page reads them.

    Attributes:
        results: For the report and the pages that describe things, `DeclaredResults`. See `stored`.
        live: Whether there is a server to link to.
        pinned: Whether links keep to this run, rather than follow the latest.
        level: The level of the group in view, and `values` its attributes.
        warn: Is told of each part of the page that cannot be made.
        kept: What one card has read for others too, by a name of its own.
    """

    results: Results
    live: bool = False
    pinned: bool = False
    level: str = FLEET
    values: dict[str, str | None] = field(default_factory=dict)
    warn: Callable[[str], None] = log_warning
    kept: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def manifest(self) -> dict[str, Any]:
        """The run's manifest."""
        return self.results.manifest

    @property
    def settings(self) -> dict[str, Any]:
        """The run's settings, as its manifest records them."""
        return self.manifest["settings"]

    @cached_property
    def stored(self) -> "View":
        """This view with the run's columns as they are stored, for the lists and feeds that a visitor can query."""
        declared = as_declared(self.results)
        values = {declared.attribute_label(name): value for name, value in self.values.items()}
        return replace(self, results=declared.stored, values=values)

    def label(self, *attributes: str) -> str:
        """The heading for some of the manifest's attributes, such as "region, model"."""
        return ", ".join(map(as_declared(self.results).attribute_label, attributes))

    def count(self, table: str, *conditions: pl.Expr) -> int:
        """The number of a table's rows that meet any conditions given, which is 0 if the run lacks the table."""
        total = self.results.rows(table) if table in self.results else 0
        return Selection(table, conditions=list(conditions)).count(self.results) if total and conditions else total

    @property
    def members(self) -> list[pl.Expr]:
        """The Polars conditions for a row to belong to the group in view."""
        return in_group(self.values)

    @property
    def where(self) -> list[Condition]:
        """The conditions, for a link, that select the group in view and none whose name differs in case."""
        return [Condition(name, EXACTLY, value or "") for name, value in self.values.items()]

    def own(self, table: str) -> pl.LazyFrame:
        """The rows of the group in view, from a table that has a `level`, such as `periods`."""
        return self.results.scan(table).filter(pl.col("level") == self.level, *self.members)

    @cached_property
    def totals(self) -> Row:
        """The row of `groups` that is in view, or nothing if there is none or it has no log."""
        rows = self.own("groups").drop_nulls("failures").collect().to_dicts() if self.count("groups") else []
        return rows[0] if rows else {}

    @cached_property
    def periods(self) -> Span:
        """The periods of the group in view, in order."""
        rows = self.own("periods").sort("period").collect().to_dicts() if self.count("periods") else []
        return Span(rows, self.settings["period"])

    @cached_property
    def levels(self) -> dict[str, int]:
        """The number of groups of each level that divides the fleet."""
        if not self.count("groups"):
            return {}
        sizes = dict(self.results.scan("groups").group_by("level").len().collect().rows())
        return {level: sizes[level] for level in self.manifest["levels"] if sizes.get(level, 0) > 1}

    def top(
        self, table: str, sort: str, *conditions: pl.Expr, columns: list[str] | None = None, most: int = TOP
    ) -> list[Row]:
        """The first rows of a table, by `sort` as `fleetrel show` takes it and then by the key."""
        if not self.count(table):
            return []
        selection = Selection(table, sort=sort.split(","), columns=columns or [], conditions=list(conditions))
        return selection.rows(self.results).head(most).collect().to_dicts()

    @property
    def run_parameter(self) -> list[tuple[str, str]]:
        """What a link or a form must carry to stay with this run."""
        return [("run", self.results.run_id)] if self.pinned else []

    def link(self, path: str, *query: tuple[str, Any], **named: Any) -> str | None:
        """The address of a live page. It is relative, so it holds behind a proxy too."""
        pairs = [*named.items(), *query, *self.run_parameter]
        address = f"./{path}?{urlencode(pairs)}".removesuffix("?")
        return address if self.live and len(address) <= _LONGEST_LINK else None

    def more(self, table: str, *where: str | Condition, **query: str) -> str | None:
        """The address of a table's live page, with perhaps a `sort` and a subset, `only`.

        A condition that is given as text is on a declared column, as in `failures>0`.
        """
        stored = partial(as_declared(self.results).stored_name, table)
        conditions = [
            re.sub(r"^\w+", lambda name: stored(name[0]), own)
            if isinstance(own, str)
            else str(replace(own, name=stored(own.name)))
            for own in where
        ]
        if "sort" in query:
            query["sort"] = re.sub(r"[^-,][^,]*", lambda name: stored(name[0]), query["sort"])
        return self.link("table", *(("where", condition) for condition in conditions), name=table, **query)

    def thing(self, noun: str, name: str | None, note: str = "", text: str = "") -> Cell:
        """A cell with the name of a thing that `explain` knows, or with some `text`, which links to its live page."""
        return Cell(text or name, self.link(page_path(noun), id=name), note) if name else Cell(DASH)

    def device(self, device_id: str, note: str = "") -> Cell:
        """A cell with a device's name, which links to its live page."""
        return self.thing("device", device_id, note)

    def group(self, level: str, row: Row, note: str = "") -> Cell:
        """A cell with the name of the group that a row belongs to at some level, which links to its live page."""
        values = [row[name] for name in self.manifest["levels"][level]]
        link = self.link("group", *(("value", value or "") for value in values), level=level)
        return Cell(" / ".join(value or BLANK for value in values) or "Whole fleet", link, note)
