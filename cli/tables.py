"""Result tables in the terminal."""

import os
import sys
from collections.abc import Callable, Iterable
from itertools import zip_longest

import polars as pl
from rich.cells import cell_len

from ..dashboard.selection import Selection
from ..dashboard.text_formats import csv_pieces, json_pieces
from ..datasets.results import Results
from ..schemas.display import DASH, cell, counted, is_availability, percents, plain
from ..schemas.results import RESULTS, stored_names
from .terminal import err, hanging, one_line, out

_ROWS = 50
_GAP = "  "
_SHORT_NAME = 11
_PIPE_WIDTH = 120
# The column of prose. It comes last and wraps, in at least this much room.
_PROSE, _PROSE_WIDTH = "text", 40


def _room() -> int:
    return out.width if out.is_terminal or err.is_terminal or "COLUMNS" in os.environ else _PIPE_WIDTH


def _texts(values: pl.Series) -> list[str]:
    if values.dtype == pl.Datetime:
        return values.dt.strftime("%Y-%m-%d %H:%M:%SZ").fill_null(DASH).to_list()
    if values.dtype.is_float() and is_availability(values.name):
        return list(map(percents(values).__getitem__, values))
    return [one_line(cell(values.name, value)) for value in values]


def _width(texts: Iterable[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _padded(texts: list[str], *, right: bool) -> list[str]:
    width = _width(texts)
    return [" " * (width - cell_len(text)) + text if right else text + " " * (width - cell_len(text)) for text in texts]


def _header(name: str, width: int) -> list[str]:
    """A column's name. A long one that is wider than the values is cut in two after an underscore."""
    halves = [[name[: at + 1], name[at + 1 :]] for at, letter in enumerate(name) if letter == "_"]
    return min([["", name], *halves], key=lambda lines: max(width, _SHORT_NAME, _width(lines)))


def _lines(values: pl.Series) -> list[str]:
    """A column as lines of equal width: two for its header, then one for each value."""
    texts = _texts(values)
    return _padded([*_header(one_line(values.name), _width(texts)), *texts], right=values.dtype.is_numeric())


def _fitting(columns: dict[str, list[str]], key: list[str], priority: list[str], room: int) -> list[str]:
    """The columns to print in `room` cells: the key, then those of `priority`, then others while they fit."""
    kept = set()
    for name in filter(columns.__contains__, dict.fromkeys([*key, *priority, *columns])):
        need = _PROSE_WIDTH if name == _PROSE else cell_len(columns[name][0])
        if need <= room or name in key:
            kept.add(name)
            room -= need + len(_GAP)
        elif name not in priority:
            break
    return [name for name in columns if name in kept]


def _print_grid(columns: dict[str, list[str]]) -> None:
    prose = [text.rstrip() for text in columns.get(_PROSE, [])]
    others = (lines for name, lines in columns.items() if name != _PROSE)
    starts = ["".join(text + _GAP for text in row) for row in zip(*others, strict=True)]
    upper, lower, *body = (
        (start + hanging(text, cell_len(start))).rstrip() for start, text in zip_longest(starts, prose, fillvalue="")
    )
    header = list(filter(None, [upper, lower]))
    rule = "─" * min(_room(), _width("\n".join([*header, *body]).split("\n")))
    out.print("\n".join([*header, rule]), style="bold", soft_wrap=True)
    sys.stdout.writelines(f"{line}\n" for line in body)


def _print_turned(rows: pl.DataFrame) -> bool:
    """Print a few rows side by side with a line for each column, if there is room for that."""
    records = zip(*map(_texts, rows), strict=True)
    columns = [_padded(list(texts), right=False) for texts in (map(one_line, rows.columns), *records)]
    lines = [_GAP.join(line).rstrip() for line in zip(*columns, strict=True)]
    if fits := rows.height == 1 or _width(lines) <= _room():
        sys.stdout.writelines(f"{line}\n" for line in lines)
    return fits


def _print_fitted(rows: pl.DataFrame, key: list[str], priority: list[str]) -> None:
    """Print the columns that have values. Whole columns are left out for want of room, and none is cut short."""
    columns = {values.name: _lines(values) for values in rows if values.count()}
    shown = _fitting(columns, key, priority, _room())
    hidden = len(columns) - len(shown)
    if hidden and rows.height <= 3 and _print_turned(rows.select(rows[name] for name in columns)):
        return
    _print_grid({name: columns[name] for name in shown})
    if hidden:
        _remark(f"{counted(hidden, 'more column')}: --limit 1 shows them, and --columns picks among them.")


def _priority(results: Results, table: str) -> list[str]:
    """The stored names of the columns that are kept first, after the key, where there is no room for all."""
    if table not in RESULTS:
        return []
    stored = stored_names(table, results.manifest["attributes"])
    return [stored.get(name, name) for name in RESULTS[table].priority]


def _remark(text: str) -> None:
    sys.stdout.flush()
    err.print(text, style="dim", soft_wrap=True)


def _escaped_json(text: str) -> str:
    """The same JSON, with an escape for each character that a terminal would obey."""
    return "".join(letter if plain(letter) == letter else f"\\u{ord(letter):04x}" for letter in text)


def _write_data(pieces: Iterable[str], harmless: Callable[[str], str]) -> None:
    """A pipe or a file gets the text exactly. A terminal gets it without the control characters that users wrote."""
    sys.stdout.writelines(map(harmless, pieces) if sys.stdout.isatty() else pieces)


def print_table(results: Results, selection: Selection, format: str, limit: int | None) -> None:
    """Print the selected rows as a "table", "csv" or "json". A `limit` of 0 means all rows."""
    limit = _ROWS if limit is None and format == "table" else limit
    query = selection.rows(results)
    rows = (query.head(limit) if limit else query).collect()
    if format == "csv":
        _write_data(csv_pieces(rows), plain)
    elif format == "json":
        _write_data(json_pieces(rows), _escaped_json)
        print()
    elif rows.is_empty():
        _remark(f"{selection.table} has no {'such ' * bool(selection.where)}rows.")
    else:
        if selection.columns:
            _print_grid({values.name: _lines(values) for values in rows})
        else:
            sorted_by = [name.removeprefix("-") for name in selection.sort]
            _print_fitted(rows, [*results.key(selection.table), *sorted_by], _priority(results, selection.table))
        if rows.height == limit and (total := selection.count(results)) > rows.height:
            _remark(f"{rows.height:,} of {total:,} rows: use --limit, --where or --sort for others.")


def list_tables(results: Results) -> None:
    """Print the name and the number of rows of each of a run's public tables that has any."""
    filled = [name for name in results if results.rows(name)]
    counts = pl.DataFrame({"table": filled, "rows": list(map(results.rows, filled))})
    if filled:
        _print_grid({values.name: _lines(values) for values in counts})
    if empty := len(list(results)) - len(filled):
        _remark(f"{counted(empty, 'table has', 'tables have')} no rows in this run.")
