"""JSON and JSON Lines: records, perhaps nested and perhaps inside an API's envelope, as rows."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from ...schemas.errors import ShapeError
from ...schemas.settings.source import Source
from . import encodings, limits
from .contents import Content
from .heading import Judge, distinct
from .sheet import LINE, TEXT, Cut, Heading, Place, Sheet, Shelf

_START = re.compile(r'(?:\s|(?://|#|```).*\n)*(\{\s*["}]|\[\s*[\[{\]])')
_SPACE = re.compile(r"\s*")
# Numbers stay as they are written, since one may be an identifier.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
_PIECE_ROWS = 100_000

# A record's number or line, its value, and its text.
Record = tuple[int, Any, str]


def is_json(start: bytes, stated: str | None) -> bool:
    text = start[:4000].decode(encodings.wide_encoding(start, stated) or "utf-8", "replace")
    return bool(_START.match(text.removeprefix("\ufeff")))


class _Oversize(Exception):
    """The next value is longer than a record may be."""


class _Scanner:
    """Reads JSON values one at a time from a stream of text."""

    def __init__(self, chunks: Iterator[str], label: str) -> None:
        self.label = label
        self.line = 1
        self._chunks = chunks
        self._text = ""
        self._at = 0

    def _more(self) -> bool:
        """Read on, to twice what is in hand, since a value that is cut short is decoded again from its start."""
        chunks, size = [self._text[self._at :]], 0
        for chunk in self._chunks:
            chunks.append(chunk)
            if (size := size + len(chunk)) > len(chunks[0]):
                break
        if size:
            self._text, self._at = "".join(chunks), 0
        return size > 0

    def _advance(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._advance(space.end() if space else self._at)
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def take(self, mark: str) -> bool:
        """Step over a mark if it is next."""
        found = self.peek() == mark
        self._at += found
        return found

    def value(self) -> tuple[Any, str]:
        """The next value and its text."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                raise too_deep(self.label, self.line) from None
            except json.JSONDecodeError as error:
                cut_short = error.msg.startswith("Unterminated") or len(self._text) - error.pos < 12
                if cut_short and len(self._text) - self._at > limits.RECORD_BYTES:
                    raise _Oversize from None
                if not (cut_short and self._more()):
                    self._advance(error.pos)
                    raise self.invalid(error.msg.removesuffix(" at").removesuffix(" starting")) from None
            else:
                # A number at the very end may have more digits to come.
                if isinstance(value, dict) or len(self._text) - end > 2 or not self._more():
                    text = self._text[self._at : end]
                    self._advance(end)
                    return value, text

    def invalid(self, reason: str) -> ShapeError:
        return ShapeError(
            f"{self.label}: line {self.line} is not valid JSON ({reason.lower()}).\n"
            "Correct it, or export the file again if it is cut short."
        )


def too_deep(label: str, line: int) -> ShapeError:
    return ShapeError(
        f"{label}: line {line} is nested deeper than the limit of {limits.NESTING} levels.\nExport flatter records."
    )


def _items(scanner: _Scanner) -> Iterator[Record]:
    """The items of an array whose bracket has been taken."""
    number = 0
    while not scanner.take("]"):
        number += 1
        yield number, *scanner.value()
        if not scanner.take(",") and scanner.peek() != "]":
            raise scanner.invalid("expecting a comma or a bracket")


def _enveloped(scanner: _Scanner, depth: int = 0) -> Iterator[Record]:
    """The records in an object that is too large to decode: those of the list that makes it so."""
    if depth > limits.NESTING:
        raise too_deep(scanner.label, scanner.line)
    scanner.take("{")
    while not scanner.take("}"):
        scanner.value()
        if not scanner.take(":"):
            raise scanner.invalid("expecting a colon")
        try:
            value, text = scanner.value()
        except _Oversize:
            if scanner.peek() not in "[{":
                raise
            yield from _items(scanner) if scanner.take("[") else _enveloped(scanner, depth + 1)
        else:
            if len(text) > limits.RECORD_BYTES / 2:
                yield from _listed(_longest_list(value))
        scanner.take(",")


def _longest_list(value: Any, depth: int = 0) -> list[Any]:
    if isinstance(value, dict) and depth < limits.NESTING:
        return max((_longest_list(inner, depth + 1) for inner in value.values()), key=len, default=[])
    return value if isinstance(value, list) and value and isinstance(value[0], dict) else []


def _listed(items: list[Any]) -> Iterator[Record]:
    return ((number, item, "") for number, item in enumerate(items, 1))


def _records(scanner: _Scanner, judge: Judge) -> Iterator[Record]:
    if scanner.take("["):
        yield from _items(scanner)
    else:
        line = scanner.line
        try:
            first, text = scanner.value()
        except _Oversize:
            yield from _enveloped(scanner)
        else:
            alone = (
                not scanner.peek() and not judge([name for name in first if not isinstance(first[name], list)]).complete
            )
            if alone and (items := _longest_list(first)):
                yield from _listed(items)
            elif not (alone and [] in first.values()):
                yield line, first, text
            while scanner.take(",") or scanner.peek():
                if scanner.peek():
                    yield scanner.line, *scanner.value()
    if scanner.peek():
        raise scanner.invalid("more follows the end of the records")


def _flatten(value: Any, name: str, row: dict[str, str], depth: int) -> None:
    """Put the leaves of a value in a row under names like `a.b`. Those of a list are joined with commas."""
    if depth > limits.NESTING:
        raise RecursionError
    if isinstance(value, dict):
        for key, inner in value.items():
            if depth == 1 and type(inner) is str:
                row[key] = inner
            else:
                _flatten(inner, f"{name}.{key}" if name else key, row, depth + 1)
    elif isinstance(value, list):
        for inner in value:
            _flatten(inner, name, row, depth + 1)
    else:
        text = "" if value is None else str(value).lower() if isinstance(value, bool) else value
        row[name] = f"{row[name]}, {text}" if row.get(name) else text


class _Table:
    """Gathers records into pieces. A column is added when a record first has it."""

    def __init__(self, label: str, shelf: Shelf) -> None:
        self.names: dict[str, None] = {}
        self.places: list[Place] = []
        self.sample: list[dict[str, str]] = []
        self._label = label
        self._shelf = shelf
        self._rows: list[tuple[int, dict[str, str], str]] = []
        self._size = 0

    def add(self, line: int, value: Any, text: str) -> None:
        if not isinstance(value, dict):
            raise ShapeError(f"{self._label}: record {line} is not an object.\nExport one object for each row.")
        row: dict[str, str] = {}
        try:
            _flatten(value, "", row, 1)
        except RecursionError:
            raise too_deep(self._label, line) from None
        if not row.keys() <= self.names.keys():
            self.names |= dict.fromkeys(row)
            limits.check_width(self._label, len(self.names))
        if len(self.sample) < limits.HEAD_ROWS:
            self.sample.append(row)
        self._rows.append((line, row, text or json.dumps(value, ensure_ascii=False)))
        self._size += len(text)
        if (
            len(self._rows) >= min(_PIECE_ROWS, limits.piece_rows(len(self.names)))
            or self._size > limits.PIECE_BYTES / 2
        ):
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return
        lines, rows, texts = zip(*self._rows, strict=True)
        columns = [_strings(str(at), [row.get(name) or None for row in rows]) for at, name in enumerate(self.names)]
        cells = pl.DataFrame([*columns, pl.Series(LINE, lines, pl.UInt32), _strings(TEXT, list(texts))])
        self.places.append(self._shelf.put_cells(cells))
        self._rows, self._size = [], 0


def _whole_characters(text: str) -> str:
    """JSON can spell half a character, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _strings(name: str, values: list[Any]) -> pl.Series:
    try:
        return pl.Series(name, values, pl.String)
    except (UnicodeError, TypeError):
        return pl.Series(name, [value and _whole_characters(value) for value in values], pl.String)


def _text(blocks: Iterable[bytes], encoding: str, label: str) -> Iterator[str]:
    for at, block in enumerate(encodings.transcoded(blocks, encoding, label)):
        yield (block if at else block.removeprefix(codecs.BOM_UTF8)).decode()


def open_json(content: Content, source: Source, judge: Judge, shelf: Shelf) -> Sheet:
    """A file's records. All are read now, since any of them may bring a new column."""
    encoding = encodings.wide_encoding(content.start, source.encoding) or source.encoding
    if not encoding:
        detector = encodings.Detector(content.label, None)
        detector.see(content.start[: content.start.rfind(b'"') + 1])
        encoding = detector.encodings()[0]
    scanner = _Scanner(_text(content.blocks(), encoding, content.label), content.label)
    table = _Table(content.label, shelf)
    try:
        for record in _records(scanner, judge):
            table.add(*record)
    except _Oversize:
        raise limits.too_long(content.label, scanner.line) from None
    table.flush()
    sample = [[_whole_characters(row.get(name, "")).strip() for name in table.names] for row in table.sample]
    heading = Heading(distinct([_whole_characters(name) for name in table.names]), sample)
    return Sheet(content.name, heading, lambda: Cut(table.places, "JSON"))
