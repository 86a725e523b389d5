"""One piece of a file to typed rows, with every row accounted for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from operator import xor

import polars as pl
import xxhash

from ...schemas.data_issues import FIRST_EXAMPLES, DataIssue, Example, counted_rows
from ...schemas.display import counted
from ...schemas.errors import DataError
from ...schemas.inputs import ATTRIBUTE, INPUTS, LOGS
from ...schemas.layout import Layout, Request
from ...schemas.tasks import EXAMPLES
from ...schemas.units import MS_PER_HOUR
from ..corrections import correct
from ..identifiers import stable_hash
from ..sources.files import InputFile
from . import date_order, formats
from .column_issues import bad_optional_value
from .device_lists import row_for_each_device
from .faults import Fault, after_corrections, counted_once, first_fault, set_aside
from .fields import Parsed, Parser, is_among, joined, repeated
from .filtered_rows import filtered_rows, with_struck
from .header_synonyms import key
from .narrow import Narrow, needed_columns
from .non_data_rows import commented_out, may_be_no_data, non_data_rows
from .parents import parent_columns
from .products import with_implied
from .quoted_rows import quoted_rows_issues
from .recipe import Recipe
from .sheet import CELLS, LINE, SPILT, Stash
from .text import LONG, blanked, once_per_run, quoted, tidy, tidy_all
from .tickets import label_marks, left_out_versions, life_marks
from .zones import null_out_of_range

_STARTS = {"failures": "failed_at", "events": "at"}
# Optional, but a row whose end cannot be read would pass for an open one.
_ENDS = ("restored_at", "duration")


@dataclass(frozen=True)
class Piece:
    """The rows of one part of a file: read = len(rows) + filtered + len(rejected), but for copies.

    Attributes:
        rows: `line`; the mapped fields, but `restored_at` for a `duration`; the attributes; and `rest`, a hash of
            what else the row holds, if there is anything else and the table is not the inventory. Those of
            `failures` have the marks of `tickets` and `corrections`. A row that names several devices has a `copy`
            for each but one.
        rejected: The `line`, `reason`, `column` and `text` of a log's bad rows. One of another table raises DataError.
        left_out_versions: Filtered rows of `failures` that may still be their ticket's latest version.
        originals: The rows that corrections matched, as `Corrected.originals` has them, with their `line`.
        filtered_rows: The devices and times of the rows that `keep` left out, if they were asked for.
    """

    rows: pl.DataFrame
    rejected: pl.DataFrame
    read: int
    filtered: int
    warnings: list[str]
    issues: list[DataIssue] = field(default_factory=list)
    left_out_versions: pl.DataFrame | None = None
    originals: pl.DataFrame | None = None
    filtered_rows: pl.DataFrame | None = None


def _parser(file: InputFile, request: Request, layout: Layout, stash: Stash) -> Parser:
    @cache
    def find_order() -> str | None:
        order, doubt = date_order.evidence(file, request, layout, stash)
        if not (order or doubt):
            order, doubt = date_order.evidence(file, request, layout, stash, secondary=True)
        if doubt:
            raise DataError(doubt)
        return order

    order = request.source.date_order or (None if layout.date_order == "ambiguous" else layout.date_order)
    if stated := re.match("%-?([dm])[./-]", request.source.time_format or ""):
        order = order or ("dmy" if stated[1] == "d" else "mdy")
    return Parser(file.name, request, Recipe(**layout.details), layout.headers, order, find_order, layout.dotted_order)


def _data(
    cells: pl.DataFrame, parser: Parser, start: Parsed | None, narrow: Narrow | None
) -> tuple[pl.Series | None, list[str]]:
    """Which rows are data, if some are not, and a warning about those.

    In a log, any row with a time is data unless it is commented out.
    """
    if not parser.recipe.laid_out:
        return None, []
    suspects = cells[(start.values.is_null() | commented_out(cells, parser)).arg_true()] if start else cells
    suspects = narrow.widened(may_be_no_data(suspects, parser)) if narrow else suspects
    if suspects.is_empty():
        return None, []
    lines, said = non_data_rows(suspects, parser)
    warnings = [
        f"{parser.label}: {counted(len(said), 'line is', 'lines are')} passed over as a total or a comment "
        f"(line {line}: {quoted(cell)})."
        for line, cell in said[:1]
    ]
    return (~cells[LINE].is_in(lines.implode()) if len(lines) else None), warnings


def _shifted(cells: pl.DataFrame, parser: Parser) -> pl.Series:
    """The rows with too many cells, unless the extra ones can only be from a remark at the end of the row."""
    recipe, last = parser.recipe, len(parser.headers) - 1
    used = {at for name, columns in recipe.fields.items() if (name, columns) != ("cause", [last]) for at in columns}
    used |= {at for columns in recipe.attributes.values() for at in columns} | {at for at, _ in recipe.keep}
    timed = {at for name, columns in recipe.fields.items() if parser.field(name).type == "time" for at in columns}
    # If the last column that matters holds a time, that would not parse had anything before it moved.
    harmless = parser.request.table in LOGS and max(used, default=last) in timed and max(used) < last
    return cells[SPILT] & (not harmless)


def _ragged(cells: pl.DataFrame, parser: Parser) -> tuple[list[Fault], list[DataIssue]]:
    """Rows with more cells than the header, which may have shifted, and an issue about the other uneven ones."""
    if CELLS not in cells:
        return [], []
    width = len(parser.headers)
    shifted = _shifted(cells, parser)
    # A delimiter after the last cell of every row is a habit of some programs.
    habit = (cells[CELLS] == width + 1) & ~cells[SPILT]
    uneven = (cells[CELLS] != width) & ~shifted
    odd = cells[LINE].filter(uneven & ~habit if habit.sum() > len(habit) / 2 else uneven)
    text = (
        f"{counted_rows('row is', 'rows are')} longer or shorter than the header ({FIRST_EXAMPLES}). "
        "Missing cells are read as blank, and extra ones as part of the last."
    )
    shown, table = [Example(parser.label, line) for line in odd[:EXAMPLES]], parser.request.table
    issue = DataIssue(
        "uneven_rows", table, text, rows=len(odd), stake_outages=len(odd) * (table in LOGS), examples=shown
    )
    return [Fault(shifted, "bad_value")], [issue] if shown else []


def _faults(name: str, parsed: Parsed, parser: Parser) -> list[Fault]:
    field = parser.field(name)
    bad = parsed.values.is_null() if field.required and parsed.values.has_nulls() else parsed.bad
    reason = "missing_device" if name == "device_id" else "bad_time" if field.type == "time" else "bad_value"
    return [] if bad is None else [Fault(bad, reason, name)]


def _not_before_start(name: str, values: dict[str, pl.Series], cells: pl.DataFrame, parser: Parser) -> pl.Series:
    """A later time of a ticket, read again where it seems to come before the start."""
    times, start = values[name], values["failed_at"]
    early = (times < start).arg_true()
    if early.is_empty():
        return times
    again = parser.parse(name, cells[early], later=True).values
    own, starts = parser.columns(name), parser.columns("failed_at")
    if len(own) > 1 and own[:1] == starts[:1]:
        # A row with one date and two times of day ran past midnight.
        next_day = parser.parse(name, cells[early], days=1).values
        again = again.zip_with(again >= start.gather(early), next_day)
    return times.scatter(early, again)


def _ends(values: dict[str, pl.Series], cells: pl.DataFrame, parser: Parser) -> list[Fault]:
    """Give failures their ends, in place, and find those that have an impossible one."""
    faults = []
    for name in ("restored_at", "acknowledged_at"):
        if name in values:
            values[name] = _not_before_start(name, values, cells, parser)
    if (hours := values.pop("duration", None)) is not None:
        length = (hours * MS_PER_HOUR).clip(-1e15, 1e15).round().cast(pl.Int64)
        values["restored_at"] = null_out_of_range(values["failed_at"] + length)
        faults += [
            Fault(length < 0, "ends_before_start"),
            Fault(values["restored_at"].is_null() & length.is_not_null(), "bad_value", "duration"),
        ]
    elif "restored_at" in values:
        faults.append(Fault(values["restored_at"] < values["failed_at"], "ends_before_start"))
    return faults


def _second_readings(first: pl.Series, cells: pl.DataFrame, parser: Parser) -> dict[str, pl.Series]:
    """`second_at`, for the events whose local time occurs twice, if any does. Pairing decides which is meant."""
    if (parser.request.source.timezone or parser.request.timezone) == "UTC":
        return {}
    second = parser.parse("at", cells, later=True).values
    return {"second_at": blanked(second, second == first)} if (second != first).any() else {}


def _rest(cells: pl.DataFrame, parser: Parser) -> pl.Series | None:
    """A hash of the cells that the fields do not wholly show, whatever the order of the columns."""
    renamed = {"kind", "state", *parser.request.source.values}
    shown = {at for name, columns in parser.recipe.fields.items() if name not in renamed for at in columns}
    others = [at for at in range(len(parser.headers)) if at not in shown]
    if not others:
        return None

    def hashed(text: pl.Series, at: int) -> pl.Expr:
        seed = xxhash.xxh32_intdigest(key(parser.headers[at]).encode())
        return stable_hash(pl.lit(text), seed).fill_null(0).alias(str(at))

    columns = [cells[str(at)] for at in others]
    if cells.height < LONG:
        hashes = pl.select(map(hashed, tidy_all(columns), others)).get_columns()
    else:
        hashes = [
            once_per_run(column, lambda own, at=at: pl.select(hashed(tidy(own), at)).to_series())
            for column, at in zip(columns, others, strict=True)
        ]
    return reduce(xor, hashes)


def _kept(cells: pl.DataFrame, parser: Parser) -> pl.Series | None:
    """Which rows `keep` lets through, if it is set."""
    kept = None
    for at, values in parser.recipe.keep:
        among = is_among(cells[str(at)], values)
        if (always := parser.recipe.always_kept) and always[0] == at:
            among |= is_among(cells[str(always[1])], [always[2]])
        # A row that may have shifted cannot be judged by its cells. It stays, to be rejected.
        among = among | _shifted(cells, parser) if SPILT in cells else among
        kept = among if kept is None else kept & among
    return kept


def _fields(
    cells: pl.DataFrame, parser: Parser, start: Parsed | None
) -> tuple[dict[str, pl.Series], list[Fault], list[DataIssue]]:
    """The values of each field, the rows that a bad cell makes useless, and issues for those that it does not."""
    recipe, table = parser.recipe, parser.request.table
    values, faults, issues = {}, [], []
    for name in (*recipe.fields, *(name for name in recipe.constants if name in INPUTS[table]), *recipe.secondary):
        spec = parser.field(name)
        parse = parser.parse_leniently if name in recipe.secondary else parser.parse
        parsed = start if start and name == _STARTS[table] else parse(name, cells)
        values[name] = parsed.values
        if name in recipe.constants and parsed.values.has_nulls():
            raise parser.fault(name, cells.head(1))
        if spec.required or name in _ENDS or not (spec.secondary or table in LOGS):
            faults += _faults(name, parsed, parser)
        elif (bad := parsed.bad) is not None:
            if SPILT in cells and not spec.secondary:
                # In a row with too many cells, a bad one shows that they have shifted.
                faults += _faults(name, Parsed(parsed.values, bad & cells[SPILT]), parser)
                bad &= ~cells[SPILT]
            issues += [bad_optional_value(name, cells.filter(bad), parser)] if bad.any() else []
    return values, faults, issues


def _with_attributes(values: dict[str, pl.Series], cells: pl.DataFrame, parser: Parser) -> pl.DataFrame:
    """The rows with their lines, fields, attributes and `rest`."""
    recipe, table = parser.recipe, parser.request.table
    single = {name: cells[str(own[0])] for name, own in recipe.attributes.items() if len(own) == 1 and name != "model"}
    tidied = dict(zip(single, tidy_all(list(single.values())), strict=True))
    for name, columns in recipe.attributes.items():
        is_field = table == "inventory" and name == "model"
        if name in tidied:
            values[ATTRIBUTE + name] = tidied[name]
        elif is_field or columns:
            values[ATTRIBUTE + name] = values.pop(name) if is_field else joined(cells, columns, "/")
        else:
            values[ATTRIBUTE + name] = repeated(recipe.constants[key(name)], cells.height)
    if table != "inventory" and (rest := _rest(cells, parser)) is not None:
        values["rest"] = rest
    return pl.DataFrame({LINE: cells[LINE], **values, **parent_columns(cells, parser)})


def load_once(file: InputFile, piece: int, readings: Sequence[tuple[Request, Layout, Stash]]) -> Narrow | None:
    """The cells that several tables need of one piece, if they are few and the tables' layouts cut the file alike."""
    (_, first, stash), needed = readings[0], set[int]()
    for request, layout, own in readings:
        columns = needed_columns(_parser(file, with_implied(request, layout.implied), layout, own))
        if columns is None or (layout.pieces, layout.headers) != (first.pieces, first.headers):
            return None
        needed.update(columns)
    return formats.load_narrow(file, first.pieces[piece], len(first.headers), stash, sorted(needed))


def read_piece(
    file: InputFile,
    request: Request,
    layout: Layout,
    piece: int,
    stash: Stash,
    *,
    several_files: bool = False,
    corrections: pl.DataFrame | None = None,
    with_filtered: bool = False,
    loaded: Narrow | None = None,
) -> Piece:
    """Parse one piece of a surveyed file.

    Args:
        several_files: The table has other files, which may hold other versions of this one's tickets.
        corrections: The whole of that table, to be applied to the rows of `failures`.
        with_filtered: Also read the devices and times of the rows of a log that `keep` leaves out or that are struck.
        loaded: What `load_once` gave for this piece.
    """
    request = with_implied(request, layout.implied)
    parser, table = _parser(file, request, layout, stash), request.table
    source, needed = (file, layout.pieces[piece], len(layout.headers), stash), needed_columns(parser)
    narrow = loaded or (formats.load_narrow(*source, needed) if needed else None)
    cells = narrow.cells if narrow else formats.load(*source)
    each_device = row_for_each_device(cells, parser) if table in LOGS else None
    if narrow and each_device is not None:
        each_device, narrow = row_for_each_device(narrow.widened(cells), parser), None
    cells = cells if each_device is None else each_device
    start = parser.parse(_STARTS[table], cells) if table in LOGS else None
    wanted, warnings = _data(cells, parser, start, narrow)
    hidden = quoted_rows_issues(cells, parser.label)
    lines = cells[LINE] if wanted is None else cells[LINE].filter(wanted)
    read = len(lines) if each_device is None else lines.n_unique()
    left_out, passed_over = [], None
    if (kept := _kept(cells, parser)) is not None:
        others = ~kept if wanted is None else wanted & ~kept
        if with_filtered and others.any():
            passed_over = filtered_rows(cells.filter(others), parser, _STARTS[table])
        if table == "failures":
            left_out += left_out_versions(cells, others, parser, several_files=several_files)
        wanted = kept if wanted is None else wanted & kept
    if wanted is not None:
        cells = cells.filter(wanted)
        start = start and Parsed(start.values.filter(wanted))
    # Rows of a log that differ in any column are no repeats.
    cells = narrow.widened(cells) if narrow and table in LOGS else cells

    faults, uneven = _ragged(cells, parser)
    values, bad_cells, issues = _fields(cells, parser, start)
    faults += bad_cells
    if table == "failures":
        faults += _ends(values, cells, parser)
        values = life_marks(values, cells, parser)
    elif table == "events":
        values |= _second_readings(values["at"], cells, parser)
    if "kind" in values:
        issues += parser.unlisted_kinds(cells, values["kind"])
    if table not in LOGS and (faults := [fault for fault in faults if fault.rows.any()]):
        raise first_fault(faults, cells, parser)

    rows, originals = _with_attributes(values, cells, parser), None
    if table == "failures":
        if corrections is not None:
            corrected = correct(rows, corrections)
            rows, faults = corrected.rows, after_corrections(faults, corrected)
            originals = corrected.originals.with_columns(cells[LINE].gather(corrected.originals["row"])).drop("row")
        rows = rows.with_columns(**label_marks(rows.to_dict(), cells, parser))
        if with_filtered and "struck" in rows:
            passed_over = with_struck(passed_over, rows, faults)
    rows, rejected, void = set_aside(rows, faults, parser)
    usable = rows.height
    if each_device is not None:
        rows, rejected = counted_once(rows, rejected)
        usable = rows[LINE].n_unique()
    rejected = rejected.with_columns(row_texts(file, request, layout, piece, rejected[LINE], stash))
    versions = pl.concat([*left_out, *void], how="diagonal") if left_out or void else None
    filtered = read - usable - rejected.height
    return Piece(
        rows, rejected, read, filtered, warnings, [*hidden, *uneven, *issues], versions, originals, passed_over
    )


def row_texts(
    file: InputFile, request: Request, layout: Layout, piece: int, lines: pl.Series, stash: Stash
) -> pl.Series:
    """The text of the rows on these lines of a piece, in the order given."""
    return formats.texts(file, layout.pieces[piece], len(layout.headers), lines, stash)
