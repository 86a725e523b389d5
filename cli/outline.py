"""Sections of text in the terminal."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len

from ..dashboard.outline import Section
from .terminal import out, plain

_INDENT = "  "
# A longer cell pushes the rest of its row to the right, rather than widen the column for all.
_WIDEST_COLUMN = 44
_NARROWEST_WRAP = 30


def _one_line(text: str) -> str:
    return plain(text).replace("\n", " ").replace("\t", " ")


def _lines(cells: list[str], widths: list[int]) -> Iterator[str]:
    """A row with its cells in columns. In a terminal the last cell wraps within its own."""
    *first, last = cells
    start = _INDENT + "".join(
        f"{cell}{' ' * (width - cell_len(cell))}  " for cell, width in zip(first, widths, strict=False)
    )
    room = out.width - cell_len(start)
    pieces = textwrap.wrap(last, room) if out.is_terminal and room >= _NARROWEST_WRAP else []
    for number, piece in enumerate(pieces or [last]):
        yield ((" " * cell_len(start) if number else start) + piece).rstrip()


def print_sections(sections: list[Section]) -> None:
    for number, section in enumerate(sections):
        rows = [list(map(_one_line, row)) for row in [section.headers, *section.rows] if row]
        columns = zip_longest(*(row[:-1] for row in rows), fillvalue="")
        widths = [min(_WIDEST_COLUMN, max(map(cell_len, column))) for column in columns]
        styles = ["dim" if section.headers and not place else "" for place in range(len(rows))]
        if section.remark:
            rows, styles = [*rows, [_one_line(section.remark)]], [*styles, "dim"]
        out.print("\n" * bool(number) + _one_line(section.title), style="bold", soft_wrap=True)
        for row, style in zip(rows, styles, strict=True):
            out.print("\n".join(_lines(row, widths)), style=style, soft_wrap=True)
