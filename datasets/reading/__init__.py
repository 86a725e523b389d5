"""Input files to typed rows: `survey` looks at a file once, and `read_piece` parses one part of it."""

import io
import re
from dataclasses import dataclass
from typing import Protocol

import polars as pl
import xxhash

from ...schemas.errors import DataError, ShapeError
from ...schemas.inputs import ATTRIBUTE, INPUTS, LOGS, Field
from ...schemas.layout import Layout, Request
from ...schemas.units import HOURS_IN, MS_PER_HOUR
from ..files import InputFile
from ..frames import INPUT_TYPES
from ..identifiers import stable_hash


class Stash(Protocol):
    """Where `survey` leaves what it has unpacked."""

    def put(self, name: str, data: bytes) -> None: ...

    def get(self, name: str) -> bytes: ...


@dataclass(frozen=True)
class Piece:
    """The rows of one part of a file: read = len(rows) + filtered + len(rejected)."""

    rows: pl.DataFrame
    rejected: pl.DataFrame
    read: int
    filtered: int
    warnings: list[str]


_UNITS = {f"_{name}": size for name, size in HOURS_IN.items()}
_RATES = {"_per_h": 1.0, "_per_year": 1 / 8760, "_fit": 1e-9}


def _cells(file: InputFile, piece: dict, headers: list[str]) -> pl.DataFrame:
    if "offset" in piece:
        frame = pl.scan_parquet(io.BytesIO(file.read()) if file.remote else file.path, glob=False)
        return frame.slice(piece["offset"], piece["rows"]).collect().with_row_index("#", piece["offset"] + 1)
    data = file.read(piece["start"], piece["end"])
    return pl.read_csv(data, has_header=False, schema=dict.fromkeys(headers, pl.String)).with_row_index(
        "#", piece["line"]
    )


def survey(file: InputFile, request: Request, stash: Stash) -> Layout:
    """Find a file's format, headers and mapping, and cut it into pieces."""
    if not file.size:
        raise ShapeError(f"{file.name}: the file is empty.\nExport it again.")
    digest, pieces = xxhash.xxh3_64(), []
    if file.read(0, 4) == b"PAR1":
        frame = pl.scan_parquet(io.BytesIO(file.read()) if file.remote else file.path, glob=False)
        headers, rows = frame.collect_schema().names(), frame.select(pl.len()).collect().item()
        pieces = [{"offset": at, "rows": 500_000} for at in range(0, rows, 500_000)]
        for at in range(0, file.size, 1 << 24):
            digest.update(file.read(at, at + (1 << 24)))
    else:
        first = file.read(0, 1 << 16).partition(b"\n")[0]
        headers, at, rows = first.decode().strip().split(","), len(first) + 1, 0
        digest.update(first)
        while block := file.read(at, at + (32 << 20)):
            end = len(block) if at + len(block) == file.size else block.rfind(b"\n") + 1
            digest.update(memoryview(block)[:end])
            pieces.append({"start": at, "end": at + end, "line": rows + 2})
            at, rows = at + end, rows + block.count(b"\n", 0, end)
    mapping = {}
    for name, field in INPUTS[request.table].items():
        suffixes = ["", *(_UNITS if field.type == "duration" else _RATES if field.type == "rate" else [])]
        found = [h for h in headers if re.sub(r"\W+", "_", h.lower()) in [name + suffix for suffix in suffixes]]
        if found := request.source.columns.get(name, found):
            mapping[name] = found
        elif field.required:
            raise ShapeError(f"{file.name}: no column for {name}.\nName it in columns under [{request.table}].")
    mapped = {header for name, found in mapping.items() for header in found if name != "model"}
    attributes = [h for h in headers if h in request.attributes or (request.table == "inventory" and h not in mapped)]
    return Layout(
        checksum=f"xxh3:{digest.hexdigest()}",
        description="CSV" if pieces and "start" in pieces[0] else "Parquet",
        rows=rows,
        pieces=pieces,
        headers=headers,
        mapping=mapping,
        attributes=[("model" if name.lower() == "model" else name) for name in attributes],
        details={"attributes": attributes},
    )


def _times(cells: pl.Series, zone: str) -> pl.Series:
    if cells.dtype == pl.String:
        text = pl.first().str.replace("T", " ").str.replace("Z$", "+00:00")
        naive = [
            text.str.to_datetime(f, time_unit="ms", strict=False, cache=False) for f in ("%F %T%.f", "%F %R", "%F")
        ]
        aware = text.str.to_datetime("%F %T%.f%#z", time_unit="ms", strict=False).dt.epoch("ms")
        frame = cells.to_frame().select(naive=pl.coalesce(naive), aware=aware)
        return frame.select(pl.coalesce("aware", _times(frame["naive"], zone))).to_series()
    cells = cells.cast(pl.Datetime("ms")) if cells.dtype == pl.Date else cells
    if not getattr(cells.dtype, "time_zone", None):
        cells = cells.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    return cells.dt.epoch("ms")


def _values(cells: pl.Series, field: Field, request: Request) -> pl.Series:
    if field.type == "time":
        return _times(cells, request.source.timezone or request.timezone)
    if field.type == "choice":
        names = {choice: choice for choice in field.choices}
        for choice, values in request.source.values.get(field.name, {}).items():
            names |= {value.lower(): choice for value in values}
        return cells.str.to_lowercase().replace_strict(names, default="full" if field.name == "kind" else None)
    if field.type == "flag":
        return cells.cast(pl.String).str.to_lowercase().is_in(["1", "true", "yes"])
    values = cells.cast(INPUT_TYPES[field.type], strict=False)
    units = _UNITS if field.type == "duration" else _RATES if field.type == "rate" else {}
    return next((values * size for suffix, size in units.items() if cells.name.endswith(suffix)), values)


def read_piece(file: InputFile, request: Request, layout: Layout, piece: int, stash: Stash) -> Piece:
    """Parse one piece of a surveyed file."""
    cells = _cells(file, layout.pieces[piece], layout.headers)
    cells = cells.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
    read = cells.height
    for header, wanted in request.source.keep.items():
        cells = cells.filter(pl.col(header).cast(pl.String).str.to_lowercase().is_in([v.lower() for v in wanted]))
    rows, reason = {"line": cells["#"]}, pl.Series([None] * 0, dtype=pl.String).extend_constant(None, cells.height)
    for name, headers in layout.mapping.items():
        field = INPUTS[request.table][name]
        joint = "/" if field.type == "text" else " "
        source = (
            cells[headers[0]]
            if len(headers) == 1
            else cells.select(pl.concat_str(headers, separator=joint)).to_series()
        )
        rows[name] = _values(source, field, request)
        bad = rows[name].is_null() & (source.is_not_null() | field.required)
        why = "missing_device" if name == "device_id" else "bad_time" if field.type == "time" else "bad_value"
        reason = pl.select(pl.coalesce(reason, pl.when(bad).then(pl.lit(why)))).to_series()
    if (duration := rows.pop("duration", None)) is not None and "restored_at" not in rows:
        rows["restored_at"] = rows["failed_at"] + (duration * MS_PER_HOUR).round().cast(pl.Int64)
    if "restored_at" in rows:
        early = pl.when(rows["restored_at"] < rows["failed_at"]).then(pl.lit("ends_before_start"))
        reason = pl.select(pl.coalesce(reason, early)).to_series()
    for name, header in zip(layout.attributes, layout.details["attributes"], strict=True):
        rows[ATTRIBUTE + name] = cells[header].cast(pl.String)
    whole = {h for name, headers in layout.mapping.items() for h in headers if name not in ("kind", "state")}
    if request.table == "inventory":
        rows.pop("model", None)
    elif rest := sorted(set(layout.headers) - whole):
        text = pl.concat_str(pl.col(rest).cast(pl.String).fill_null(""), separator="\x1f")
        rows["rest"] = cells.select(stable_hash(text)).to_series()
    frame = pl.DataFrame(rows)
    rejected = pl.DataFrame({"line": frame["line"], "reason": reason}).drop_nulls()
    if rejected.height and request.table not in LOGS:
        raise DataError(f"{file.name}: line {rejected['line'][0]} cannot be read.\nCorrect it.")
    text = row_texts(file, request, layout, piece, rejected["line"], stash)
    return Piece(frame.filter(reason.is_null()), rejected.with_columns(text=text), read, read - cells.height, [])


def row_texts(
    file: InputFile, request: Request, layout: Layout, piece: int, lines: pl.Series, stash: Stash
) -> pl.Series:
    """The text of these lines of a piece, in the order given."""
    if lines.is_empty():
        return pl.Series("text", dtype=pl.String)
    cells = _cells(file, layout.pieces[piece], layout.headers)
    found = lines.cast(pl.UInt32).to_frame("#").join(cells, on="#", how="left", maintain_order="left")
    return found.select(text=pl.concat_str(pl.exclude("#").cast(pl.String).fill_null(""), separator=",")).to_series()
