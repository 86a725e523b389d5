"""The settings that `init` proposes for a table, and the questions that it cannot settle."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from ...sources.files import InputFile
from ..header_row import is_unnamed
from ..sheet import Heading
from .columns import Column

# The usual reason for which a field stays unconfirmed.
GUESS = "a guess from the values"


@dataclass(frozen=True)
class Choice:
    """One answer to a question.

    Attributes:
        value: The headers of a field, or the value of a setting as a list of one. Empty for "none of these".
        note: Sample values, or what the answer means.
    """

    value: tuple[str, ...]
    note: str

    @property
    def label(self) -> str:
        return " + ".join(self.value) or "none of these"


@dataclass(frozen=True)
class Question:
    """Something about a file that neither its headers nor its values settle."""

    file: str
    text: str
    choices: tuple[Choice, ...]


# Puts a question to a person. None leaves it open.
Ask = Callable[[Question], Choice | None]


@dataclass(frozen=True)
class Part:
    """A file, or one of its sheets if it has several, or one of the lists of a JSON file."""

    file: InputFile
    sheet: str
    records: str = ""

    @property
    def label(self) -> str:
        return f"{self.file.name} ({within})" if (within := self.sheet or self.records) else self.file.name


@dataclass
class Proposal:
    """What some sheets with the same headers seem to be, and how to read them.

    Attributes:
        sample: Their first rows, by header.
        origins: For each of those rows, the place of its sheet among the parts.
        columns: The headers of each field. An empty list stops a run from reading the field by its header.
        unconfirmed: The fields that a person should confirm, each with the reason.
        questions: The open ones, by field or setting.
        settings: Other keys of the table's section, each with its value and the reason for it.
        offers: The same, for settings that are left commented out.
        values: For a field, the file's words for each of its values.
        hints: The same, for words that may mean the value, and are left commented out.
    """

    parts: list[Part]
    heading: Heading
    sample: dict[str, Column]
    origins: pl.Series
    ask: Ask
    table: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)
    unconfirmed: dict[str, str] = field(default_factory=dict)
    questions: dict[str, Question] = field(default_factory=dict)
    settings: dict[str, tuple[object, str]] = field(default_factory=dict)
    offers: dict[str, tuple[object, str]] = field(default_factory=dict)
    values: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    hints: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(next(iter(self.sample.values())).cells)

    def take(self, name: str, *headers: str, doubt: str = "") -> None:
        """Read a field from these columns. With a doubt, the field stays unconfirmed."""
        self.columns[name] = list(headers)
        if doubt:
            self.unconfirmed[name] = doubt

    def doubt(self, name: str, reason: str) -> None:
        """Leave a field unconfirmed. The first reason for it stands."""
        self.unconfirmed.setdefault(name, reason)

    def answer(self, name: str, text: str, choices: list[Choice]) -> tuple[str, ...] | None:
        """Ask about a field or a setting. A question that nobody answers is kept for the settings file."""
        question = Question(self.parts[0].label, text, tuple(choices))
        if chosen := self.ask(question):
            return chosen.value
        self.questions[name] = question
        return None

    def choice(self, *headers: str) -> Choice:
        """Some columns as an answer, with sample values."""
        examples = self.cells(*headers, separator=" ").drop_nulls().unique(maintain_order=True).head(3)
        return Choice(headers, ", ".join(value if len(value) <= 40 else f"{value[:39]}…" for value in examples))

    def cells(self, *headers: str, separator: str = "/") -> pl.Series:
        """Some columns as one."""
        parts = [self.sample[header].cells.alias(str(at)) for at, header in enumerate(headers)]
        return pl.select(pl.concat_str(parts, separator=separator)).to_series()

    def column(self, name: str) -> Column | None:
        """The column of a field, or the last of them."""
        return self.sample[self.columns[name][-1]] if self.columns.get(name) else None

    def devices(self) -> pl.Series:
        """The device of each row. With no column for it, all the rows have the same."""
        headers = self.columns.get("device_id")
        return self.cells(*headers) if headers else pl.repeat("", self.rows, eager=True)

    def spare(self, *also: str) -> list[Column]:
        """The columns that give no field yet or one of these. Among named ones, a column with no name is left out."""
        used = {header for name, headers in self.columns.items() if name not in also for header in headers}
        unnamed = set(filter(is_unnamed, self.sample)) if not all(map(is_unnamed, self.sample)) else set()
        return [column for header, column in self.sample.items() if header not in used | unnamed]
