"""Result tables in the terminal."""

import sys
from datetime import datetime
from typing import Any

import polars as pl
from rich import box
from rich.cells import cell_len
from rich.table import Table

from ..dashboard.selection import Selection
from ..dashboard.text_formats import to_csv, to_json
from ..datasets.results import Results
from ..schemas.display import DASH, number, percent
from .terminal import err, out, plain

_ROWS = 50
_WIDEST_TEXT = 70
# Where the terminal is too narrow for every column, these are the last to go.
_TELLING = (
    *("text", "mttr_h", "availability", "failures", "recommended", "to_order", "verdict", "trend", "bad_actor", "best"),
    *("devices", "downtime_h", "mtbf_h", "outage_h_per_year", "unserved_kwh_per_year", "on_hand", "shortage_risk"),
)


def cell(name: str, value: Any) -> str:
    """One value of a result column, rounded for reading."""
    if value is None:
        return DASH
    if isinstance(value, float):
        return percent(value) if name.endswith("availability") and name != "unavailability" else number(value, 4)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}Z"
    return ("yes" if value else "no") if isinstance(value, bool) else plain(str(value))


def print_frame(rows: pl.DataFrame, key: list[str], *, fit: bool = True) -> None:
    """Print rows as a table. To `fit` a terminal, whole columns are left out and named, rather than cut short."""
    cells = {column.name: [cell(column.name, value) for value in column] for column in rows}
    widths = {name: min(_WIDEST_TEXT, max(map(cell_len, [name, *texts]))) + 2 for name, texts in cells.items()}
    shown = list(cells)
    if fit and out.is_terminal:
        ranked = [name for name in dict.fromkeys([*key, *_TELLING, *cells]) if name in cells]
        room, kept = out.width + 2, set()
        for name in (name for name in ranked if rows[name].count() or rows.is_empty()):
            need = min(widths[name], 30) if name == "text" else widths[name]
            if need <= room or not kept:
                room, kept = room - need, kept | {name}
        shown = [name for name in cells if name in kept]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name in shown:
        justify = "right" if rows[name].dtype.is_numeric() else "left"
        table.add_column(
            plain(name), justify=justify, overflow="fold", no_wrap=name != "text" and widths[name] < _WIDEST_TEXT
        )
    for row in zip(*(cells[name] for name in shown), strict=True):
        table.add_row(*row)
    if not out.is_terminal:
        out.width = max(out.width, sum(widths.values()))
    out.print(table)
    if hidden := [name for name in cells if name not in shown and rows[name].count()]:
        err.print(plain(f"No room for {', '.join(hidden)}: use --columns, or --format csv."), style="dim")


def print_table(results: Results, selection: Selection, format: str, limit: int | None) -> None:
    limit = _ROWS if limit is None and format == "table" else limit
    query = selection.rows(results)
    rows = (query.head(limit) if limit else query).collect()
    if format == "csv":
        for start in range(0, max(rows.height, 1), 100_000):
            sys.stdout.write(to_csv(rows.slice(start, 100_000), header=start == 0))
    elif format == "json":
        print(to_json(rows))
    else:
        print_frame(rows, results.key(selection.table), fit=not selection.columns)
        if rows.height == limit and (total := query.select(pl.len()).collect().item()) > rows.height:
            err.print(f"{rows.height:,} of {total:,} rows: use --limit, --where or --sort for others.", style="dim")


def list_tables(results: Results) -> None:
    counts = [results.manifest["tables"][name]["rows"] for name in results]
    print_frame(pl.DataFrame({"table": list(results), "rows": counts}), ["table"])
