"""Telling how text is encoded, and turning it into UTF-8."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from ...schemas.errors import ShapeError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC = ("cp1251", "koi8-u", "cp866")
_COMMON_LETTERS = "оеаинтсрвлі"
_SAMPLE_BYTES = 1 << 15
# Decoding holds the GIL, and is fastest on what fits in the processor's cache.
_STEP = 1 << 18


def wide_encoding(start: bytes, stated: str | None) -> str | None:
    """The encoding of text whose delimiters and line ends cannot be found byte by byte, such as UTF-16."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if stated and not stated.startswith("utf-16"):
        return None if stated.startswith(("utf-8", "cp125", "iso8859", "koi8")) else stated
    even, odd = start[0:4000:2].count(0), start[1:4000:2].count(0)
    if stated or (max(even, odd) > len(start[:4000]) / 20 and min(even, odd) < max(even, odd) / 10):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _misfit(label: str, encoding: str) -> ShapeError:
    return ShapeError(
        f"{label}: the text is not valid {encoding}.\n"
        "The file may be cut short; if it is whole, correct or remove the table's encoding setting."
    )


def transcoded(blocks: Iterable[bytes], encoding: str, label: str) -> Iterator[bytes]:
    """A stream of text as UTF-8."""
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError:
        raise _misfit(label, encoding) from None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(sample: bytes) -> str:
    """Cyrillic words are runs of high bytes, whereas a Western accent stands among ASCII letters."""
    runs = len(re.findall(rb"[\x80-\xff](?=[\x80-\xff])", sample))
    accents = len(re.findall(rb"[A-Za-z](?=[\xc0-\xff])|[\xc0-\xff](?=[A-Za-z])", sample))
    letters = re.findall(rb"[\xc0-\xff]", sample)
    if not letters and "№".encode("cp1251") in sample:
        return "cp1251"
    if not letters or accents > runs or (accents == runs and set(b"".join(letters)) <= set("àéèÀÉØ×".encode("cp1252"))):
        return "cp1252"

    def plausibility(name: str) -> float:
        text = sample.decode(name, "replace").lower()
        # The rarer code pages must win by a margin that a few short names cannot give them.
        return sum(map(text.count, _COMMON_LETTERS)) + (10 + len(letters) / 10 if name == "cp1251" else 0)

    return max(_CYRILLIC, key=plausibility)


class Detector:
    """Works out the encoding of a file from whole lines of it, shown in any number of goes."""

    def __init__(self, label: str, stated: str | None) -> None:
        self._label = label
        self._stated = stated and stated.removesuffix("-sig")
        self._utf8_bytes = 0
        self._others = b""

    def see(self, lines: bytes) -> None:
        if self._stated not in (None, "utf-8") or len(self._others) >= _SAMPLE_BYTES or lines.isascii():
            return
        if _is_utf8(lines):
            self._utf8_bytes += len(lines)
            return
        if self._stated:
            raise _misfit(self._label, self._stated)
        for line in lines.splitlines(keepends=True):
            if not _is_utf8(line):
                self._others += line
                if len(self._others) >= _SAMPLE_BYTES:
                    return
            elif not line.isascii():
                self._utf8_bytes += len(line)

    @property
    def recodes(self) -> bool:
        """Whether any of the text so far is not UTF-8."""
        return bool(self._others) or self._stated not in (None, "utf-8")

    def encodings(self) -> list[str]:
        """One encoding; or UTF-8 and another, for a file to which two programs have written."""
        if not self._others:
            return [self._stated or "utf-8"]
        # A line in a code page is valid UTF-8 now and then, by chance.
        return ["utf-8"] * (self._utf8_bytes > len(self._others) / 4) + [_code_page(self._others)]


def to_utf8(data: bytes, encodings: list[str]) -> bytes:
    """Whole lines, in what `Detector.encodings` gave, as UTF-8."""
    if encodings == ["utf-8"] or data.isascii():
        return data
    if len(encodings) > 1:
        lines = [data] if _is_utf8(data) else data.splitlines(keepends=True)
        return b"".join(line if _is_utf8(line) else to_utf8(line, encodings[1:]) for line in lines)
    converted = io.BytesIO()
    for at in range(0, len(data), _STEP):
        converted.write(data[at : at + _STEP].decode(encodings[0], "replace").encode())
    return converted.getvalue()


def describe(encodings: list[str]) -> str:
    return " and ".join(name.upper() if name.startswith("utf") else name for name in encodings)
