"""Excel workbooks, XLSX and XLS."""

import contextlib
import logging
import zipfile
from collections.abc import Iterator
from functools import partial

import fastexcel
import polars as pl

from ...schemas.errors import ShapeError
from . import limits
from .contents import Content, unpacking
from .heading import Judge, find_heading
from .sheet import LINE, Cut, Sheet, Shelf, numbered, positions
from .text import as_text

# Sheets of up to this many rows are read again for the exact value of small numbers, which only data sheets need.
_EXACT_ROWS = 50_000

logging.getLogger("fastexcel").setLevel(logging.ERROR)


@contextlib.contextmanager
def _opening(label: str) -> Iterator[None]:
    try:
        yield
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise ShapeError(
            f"{label}: cannot be read as a workbook ({reason}).\n"
            "Open it in Excel and save it again as XLSX or CSV, without a password."
        ) from None


def _extent(archive: zipfile.ZipFile, name: str) -> int:
    """The cells in the rectangle from A1 to a sheet's furthest value, all of which the parser would hold in memory."""
    rows = columns = 0
    with archive.open(name) as stream:
        tail = b""
        while block := stream.read(limits.BLOCK_BYTES):
            text = pl.Series([(tail + block).decode("latin-1")])
            tags = text.str.extract_all(r"""[<:]c\s[^<>]*?\br=["'][A-Z]+[0-9]+["'](?:[^<>]*[^/<>])?>""")[0]
            if len(tags):
                places = tags.str.extract_groups(r"""\br=["']([A-Z]+)([0-9]+)""").struct.unnest()
                letters = max(places["1"].unique(), key=lambda name: (len(name), name))
                columns = max(columns, sum((ord(letter) - 64) * 26**at for at, letter in enumerate(letters[::-1])))
                rows = max(rows, int(places["2"].cast(pl.Float64).clip(upper_bound=1e18).max()))
            tail = block[-200:]
    return rows * columns


def _check_size(content: Content) -> None:
    archive = content.archive()
    names = archive.namelist()
    if not any(name.lower().endswith("workbook.xml") for name in names):
        raise ShapeError(f"{content.label}: this kind of document is not read.\nSave it as XLSX or CSV.")
    if sum(member.file_size for member in archive.infolist()) > limits.WHOLE_BYTES:
        raise limits.too_large(content.label)
    with unpacking(content.label):
        cells = sum(_extent(archive, name) for name in names if name.lower().endswith(".xml"))
    if cells > limits.WORKBOOK_CELLS:
        raise ShapeError(
            f"{content.label}: its sheets span {cells:,} cells, over the limit of {limits.WORKBOOK_CELLS:,}.\n"
            "Delete any stray cell far below or beside the table, or save the sheet as CSV."
        )


def _clock(span: pl.Expr) -> pl.Expr:
    """A span as H:MM:SS.mmm, which serves as a time of day and as a duration."""
    ms = span.dt.total_milliseconds()
    parts = [
        (ms // size % most).cast(pl.String).str.zfill(len(str(most - 1)))
        for size, most in ((60_000, 60), (1000, 60), (1, 1000))
    ]
    return pl.format("{}:{}:{}.{}", ms // 3_600_000, *parts).str.strip_suffix(".000")


def _cells(book: fastexcel.ExcelReader, at: int, label: str) -> tuple[pl.DataFrame, bool]:
    """A sheet as text from its first row on, and whether it is hidden."""

    def load(type: fastexcel.DType) -> fastexcel.ExcelSheet:
        return book.load_sheet(at, header_row=None, skip_rows=0, dtypes=type)

    def frame(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
        cells = pl.DataFrame(sheet)
        return cells.rename(dict(zip(cells.columns, positions(cells.width), strict=True)))

    def having(pattern: str) -> list[str]:
        return [column.name for column in cells if column.str.contains(pattern).any()]

    sheet = load("string")
    limits.check_width(label, sheet.width)
    cells = frame(sheet)
    # As text, a time of day or a duration comes as a date near Excel's first, and a number keeps only nine decimals.
    early, fraction = r"^(1899|190[0-4])-\d\d-\d\d \d\d:", r"^-?(0|[0-9]+\.[0-9]{5,9})$"
    if names := having(early):
        spans = frame(load("duration"))
        exact = {name: pl.when(pl.col(name).str.contains(early)).then(_clock(pl.lit(spans[name]))) for name in names}
        cells = cells.with_columns(pl.coalesce(value, name).alias(name) for name, value in exact.items())
    if cells.height <= _EXACT_ROWS and (names := having(fraction)):
        numbers = frame(load("float"))
        for name in names:
            rounded = cells[name].str.contains(fraction) & (cells[name].cast(pl.Float64, strict=False) != numbers[name])
            cells = cells.with_columns(pl.when(rounded).then(as_text(numbers[name])).otherwise(name).alias(name))
    return cells, sheet.visible != "visible"


def _cut(cells: pl.DataFrame, description: str, shelf: Shelf) -> Cut:
    return Cut([shelf.put_cells(part) for part in cells.iter_slices(limits.piece_rows(cells.width))], description)


def open_workbook(content: Content, judge: Judge, shelf: Shelf) -> Iterator[Sheet]:
    """The sheets of a workbook that have anything on them."""
    modern = content.start.startswith(b"PK")
    if modern:
        _check_size(content)
    with _opening(content.label):
        book = fastexcel.read_excel(content.whole())
    for at, name in enumerate(book.sheet_names):
        with _opening(content.label):
            cells, hidden = _cells(book, at, content.label)
        if cells.is_empty():
            continue
        rows = [[(cell or "").strip() for cell in row] for row in cells.head(2 * limits.HEAD_ROWS).iter_rows()]
        found = find_heading(rows, judge)
        body = numbered(cells, 1).filter(pl.col(LINE) > found.body)
        cut = partial(_cut, body, "XLSX" if modern else "XLS", shelf)
        yield Sheet(f"{content.name}/{name}".lstrip("/"), found.heading, cut, laid_out=True, hidden=hidden)
