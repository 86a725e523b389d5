"""The cells of one field to its values, whatever its type."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ...schemas.data_issues import FIRST_EXAMPLES, DataIssue, Example, counted_rows
from ...schemas.errors import DataError
from ...schemas.inputs import INPUTS, LOGS, Field, Type
from ...schemas.layout import Request
from ...schemas.synonyms import MILD, NEGATED, NOT_FULL, VALUES, listed
from ..frames import INPUT_TYPES
from . import numbers, times
from .header_synonyms import is_inverse
from .looks import DAY_ZERO
from .recipe import Recipe
from .sheet import LINE
from .text import PLACEHOLDERS, as_text, blanked, fold, folded, has_short, once_per_run, quoted, tidy
from .units import header_offset, header_scale

_UNIX_SERIAL = 25_569
_FRACTION = "^0([.,][0-9]+)?$"
_LONG_FRACTION = "^0([.,][0-9]{3,})?$"
_DOTTED_CLOCK = "^(?:[1-9]|[0-9]{2})[.,][0-9]{2}$|^0[.,][0-9]0$"
# Three zeros after a mark may be a thousand.
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,]00?|(?:[.,]0+)?e\+?0+)")
_EXPECTED = {
    "time": "a date and time from 1900 to 2199",
    "duration": "a duration of zero or more, such as 90 min",
    "rate": "a rate of zero or more",
    "number": "a number of zero or more",
    "share": "a share from 0 to 1, or a percentage with its % sign",
    "count": "a whole number of zero or more",
    "flag": "yes or no",
    "text": "a name",
}


@dataclass(frozen=True)
class Parsed:
    """A field's values, and which cells held something that is not one. `bad` is None if no cell did."""

    values: pl.Series
    bad: pl.Series | None = None


def joined(cells: pl.DataFrame, columns: list[int], separator: str) -> pl.Series:
    """Several columns as one of clean text, which is blank if any of them is."""
    parts = [tidy(cells[str(at)]).alias(str(place)) for place, at in enumerate(columns)]
    return parts[0] if len(parts) == 1 else pl.select(pl.concat_str(parts, separator=separator)).to_series()


def repeated(constant: str, rows: int) -> pl.Series:
    """A constant of the settings as a column of text."""
    return pl.repeat(constant, rows, dtype=pl.String, eager=True)


def _moments(cells: pl.DataFrame, columns: list[int]) -> pl.Series:
    """A date and a time of day as one cell. A placeholder for either stands for both."""
    parts = pl.DataFrame({str(place): tidy(cells[str(at)]) for place, at in enumerate(columns)})
    day, clock = pl.col("0"), pl.col("1")
    # Either may be an Excel number, and a date may come with a time of its own, which gives way.
    serial = (day.cast(pl.Int32, strict=False) - _UNIX_SERIAL).cast(pl.Date).cast(pl.String)
    fraction = (clock.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) * 86_400).round()
    seconds = (fraction.clip(0, 86_399).cast(pl.Int64, strict=False) * 10**9).cast(pl.Time).dt.to_string("%T")
    if parts["0"].str.contains("^[0-9]{5}$").any():
        parts = parts.with_columns(pl.when(day.str.contains("^[0-9]{5}$")).then(serial).otherwise(day))
    if parts["1"].str.contains(_FRACTION).any():
        # 0.25 is a quarter of a day, unless it stands among times like 10.30.
        pattern = _LONG_FRACTION if parts["1"].str.contains(_DOTTED_CLOCK).any() else _FRACTION
        parts = parts.with_columns(pl.when(clock.str.contains(pattern)).then(seconds).otherwise(clock))
    if parts["1"].str.contains(f"^{DAY_ZERO}").any():
        parts = parts.with_columns(clock.str.replace(f"^{DAY_ZERO}", ""))
    if parts["0"].str.contains(":", literal=True).any():
        parts = parts.with_columns(day.str.replace(r"(?i)[ T][0-9]{1,2}:[0-9:.]+( ?[ap]m)?$", ""))
    known = ~pl.any_horizontal(pl.all().str.to_lowercase().is_in(PLACEHOLDERS))
    return parts.select(pl.when(known).then(pl.concat_str(pl.all(), separator=" "))).to_series()


@dataclass(frozen=True)
class Parser:
    """Parses the fields of one file."""

    label: str
    request: Request
    recipe: Recipe
    headers: list[str]
    order: str | None
    find_order: Callable[[], str | None]
    dotted_order: str = "dmy"

    def field(self, name: str) -> Field:
        return INPUTS[self.request.table][name]

    def columns(self, name: str) -> list[int]:
        """The columns that a field is read from. A constant has none."""
        return self.recipe.fields.get(name) or self.recipe.secondary.get(name, [])

    def source(self, name: str, cells: pl.DataFrame) -> pl.Series:
        """The cells that a field is read from, as one column."""
        if name in self.recipe.constants:
            return repeated(self.recipe.constants[name], cells.height)
        columns, type = self.columns(name), self.field(name).type
        if type == "text":
            return joined(cells, columns, "/")
        if len(columns) == 1:
            return cells[str(columns[0])]
        return _moments(cells, columns) if type == "time" else joined(cells, columns, " ")

    def parse(self, name: str, cells: pl.DataFrame, *, later: bool = False, days: int = 0) -> Parsed:
        """A field's values. For a time, `later` and `days` are as in `Clock`."""
        field, source = self.field(name), self.source(name, cells)
        if field.type == "text":
            return Parsed(self._text(field, source))
        if field.type == "time":
            values = once_per_run(source, lambda cells: self._times(field, cells, later, days))
        elif field.type in ("choice", "flag"):
            values = once_per_run(source, lambda cells: self._choices(field, cells))
        else:
            try:
                values = self._quantities(field, source)
            except numbers.Unclear as unclear:
                raise self._unclear(field, unclear, source, cells[LINE]) from None
        bad = None
        if values.null_count() > source.null_count():
            bad = values.is_null() & source.is_not_null()
            unread = source.filter(bad)
            empty = (
                times.is_never(unread) if field.type == "time" else folded(unread).is_in(PLACEHOLDERS).fill_null(True)
            )
            bad = bad.scatter(bad.arg_true(), ~empty)
        if field.type == "time" and not field.required and not self.request.source.time_unit:
            values = times.without_zero_dates(values)
        return Parsed(values, bad)

    def parse_leniently(self, name: str, cells: pl.DataFrame) -> Parsed:
        """As `parse`, but where a column cannot be read without a setting, all of its cells are merely bad."""
        try:
            return self.parse(name, cells)
        except DataError:
            blank = pl.Series(dtype=INPUT_TYPES[self.field(name).type]).clear(cells.height)
            return Parsed(blank, ~folded(self.source(name, cells)).is_in(PLACEHOLDERS).fill_null(True))

    def _labels(self, name: str) -> list[str]:
        """What may give a field's unit or zone: the settings, else its header, else the row of units."""
        columns = self.columns(name)
        header, unit = (" ".join(row[at] for at in columns) for row in (self.headers, self.recipe.units))
        return [self.request.source.units.get(name, ""), header, unit]

    def _scale(self, field: Field, type: Type) -> float | None:
        sizes = (header_scale(label, type, of_failures=field.type == "rate") for label in self._labels(field.name))
        return next(filter(None, sizes), None)

    def _text(self, field: Field, text: pl.Series) -> pl.Series:
        if field.name == "probe_accuracy":
            text = text.str.replace(r"^([0-9]),([0-9]+)$", "$1.$2")
        if self.request.table in LOGS and not field.required and has_short(text, 4):
            text = blanked(text, text.is_in(["NA", "nan", "NaN", "<NA>"]))
        if renamed := self._renamed(field):
            text = _looked_up(text, renamed).fill_null(text)
        return text

    def _renamed(self, field: Field) -> dict[str, str]:
        values = self.request.source.values.get(field.name, {})
        return {fold(spelling): value for value, spellings in values.items() for spelling in spellings}

    def _times(self, field: Field, source: pl.Series, later: bool, days: int) -> pl.Series:
        settings = self.request.source
        offset = header_offset(" ".join(self._labels(field.name)))
        zone = settings.timezone or (self.request.timezone if offset is None else offset)
        clock = times.Clock(settings, zone, self.order, self.find_order, later, days, self.dotted_order)
        values = times.instants(source, clock)
        return times.without_zero_starts(values, source, clock) if field.required else values

    def _choices(self, field: Field, source: pl.Series) -> pl.Series:
        known = {choice: choice for choice in field.choices or ("true", "false")}
        known |= {word: choice for choice, words in VALUES.get(field.name, {}).items() for word in listed(words)}
        values = _looked_up(source, known | self._renamed(field))
        if field.type == "flag":
            return values == "true"
        if field.name == "state":  # A log of polls has so many that their text would be a burden.
            return values.cast(pl.Enum(field.choices))
        return values.fill_null("full") if field.name == "kind" else values

    def _quantities(self, field: Field, source: pl.Series) -> pl.Series:
        style = numbers.Style(self.request.source.decimal, self.recipe.marks, self.recipe.delimiter)
        header = " ".join(self._labels(field.name)[1:])
        if field.type == "rate" and is_inverse(header):
            values = 1 / numbers.durations(source, style, self._scale(field, "duration"), header)
        elif field.type == "rate":
            values = numbers.rates(source, style, self._scale(field, "rate"))
        elif field.type == "duration":
            values = numbers.durations(source, style, self._scale(field, "duration"), header)
        elif field.type == "share":
            values = numbers.shares(source, style, self._scale(field, "share"))
        else:
            values = numbers.numbers(source, style, header, whole=field.type == "count")
        # A negative duration is kept, for its row is rejected as one that ends before it starts.
        valid = values.is_finite() if field.name == "duration" else values.is_finite() & (values >= 0)
        if field.type == "share":
            valid &= values <= 1
        if field.type == "count":
            return blanked(values, ~valid | (values != values.floor()) | (values > 2**53)).cast(pl.Int64)
        return values if valid.all() else blanked(values, ~valid)

    def place(self, name: str) -> str:
        """The headers of a field, for a message."""
        return " and ".join(quoted(self.headers[at]) for at in self.columns(name)) or "constants"

    def _unclear(self, field: Field, unclear: numbers.Unclear, source: pl.Series, lines: pl.Series) -> DataError:
        at = (
            folded(source).str.replace("−", "-").str.strip_prefix("-") == unclear.cell.removeprefix("-")
        ).arg_max() or 0
        where = f"line {lines[at]}: {quoted(as_text(source)[at])}"
        if unclear.need == "decimal":
            return DataError(
                f"{self.label}: the mark in {self.place(field.name)} could be a decimal one or group thousands "
                f'({where}).\nAdd decimal = "," or "." under [{self.request.table}].'
            )
        header = next((self.headers[at] for at in self.columns(field.name)), field.name)
        rate = field.type == "rate" and not is_inverse(header)
        unit, in_cell = ("per_year", "0.5/year") if rate else ("h", "90 min")
        return DataError(
            f"{self.label}: the {field.name} in {self.place(field.name)} has no unit ({where}).\n"
            f'Name it in the header, as in "{header}_{unit}", or in each cell, as in "{in_cell}"; or add '
            f'units = {{ {field.name} = "{unit}" }} under [{self.request.table}]. '
            f"The units are {'per_h, per_year and fit' if rate else 's, min, h and d'}."
        )

    def fault(self, name: str, row: pl.DataFrame) -> DataError:
        """The error for one row whose field is blank though required, or cannot be read."""
        field = self.field(name)
        cell = as_text(self.source(name, row))[0]
        where = f"{self.label}: line {row[LINE][0]}, column {self.place(name)}"
        if not (cell or "").strip():
            return DataError(f"{where}: the {name} is blank.\nFill it in, or remove the row.")
        if field.choices:
            return DataError(
                f"{where}: {quoted(cell)} is not one of {', '.join(field.choices)}.\n"
                f"Correct it, or add values = {{ {name} = {{ {field.choices[0]} = [{quoted(cell)}] }} }} "
                f"under [{self.request.table}]."
            )
        remedy = (
            f"Correct it, or add time_format under [{self.request.table}]." if field.type == "time" else "Correct it."
        )
        return DataError(f"{where}: {quoted(cell)} is not {_EXPECTED[field.type]}.\n{remedy}")

    def unlisted_kinds(self, cells: pl.DataFrame, kinds: pl.Series) -> list[DataIssue]:
        """An issue if kinds that sound planned or partial count as full because the settings list none."""
        if any(self.request.source.values.get("kind", {}).values()):
            return []
        values = tidy(self.source("kind", cells).filter(kinds == "full").unique())
        text = folded(values)
        # The words of `MILD` raise the data issue `severity` instead.
        doubtful = text.str.contains(NOT_FULL) & ~text.str.contains(NEGATED) & ~text.is_in(listed(MILD))
        odd = values.filter(doubtful).unique().sort().to_list()
        if not odd:
            return []
        rows = int(tidy(self.source("kind", cells)).is_in(odd).sum())
        text = (
            f"Rows whose {self.place('kind')} is {FIRST_EXAMPLES} count as full failures ({counted_rows('row')}). "
            "If they are planned or partial, say so under values."
        )
        remedy, shown = {"failures": {"values": {"kind": {"planned": odd}}}}, [Example(text=quoted(own)) for own in odd]
        return [DataIssue("severity", "unlisted kinds", text, remedy, rows=rows, stake_outages=rows, examples=shown)]


def _meaning(cell: str, known: dict[str, str]) -> str | None:
    """What a cell stands for. It may end in a full stop, and a data frame may have written 1 as 1.0 or 1.0e+00."""
    spelling = fold(cell)
    whole = found[1] if (found := _WHOLE_NUMBER.fullmatch(spelling)) else spelling.removesuffix(".")
    return known.get(spelling, known.get(whole))


def _looked_up(cells: pl.Series, known: dict[str, str]) -> pl.Series:
    """What each cell stands for, whatever its case and spacing, or null. A blank cell is looked up as ""."""
    text = as_text(cells).fill_null("")
    distinct = text.unique()
    found = [_meaning(cell, known) for cell in distinct.to_list()]
    return text.replace_strict(distinct, pl.Series(found, dtype=pl.String), default=None, return_dtype=pl.String)


def is_among(cells: pl.Series, values: list[str]) -> pl.Series:
    """Which cells hold one of the values, whatever their case and spacing."""
    known = dict.fromkeys(map(fold, values), "") or {"\0": ""}
    return once_per_run(cells, lambda own: _looked_up(own, known).is_not_null())
