"""Versions of the program and of what it stores."""

from functools import cache
from hashlib import sha256
from pathlib import Path

VERSION = "0.2.0"

# Of a published run. Work files and parsed files are private to one build.
FORMAT_VERSION = 1

# The commands alone shape no run. The report is part of one, and so are its templates.
_SHAPING = ("schemas", "datasets", "worker", "scheduler", "dashboard", "api")
_SOURCES = (".py", ".html", ".css")


@cache
def build() -> str:
    """The version with a digest of all the code that shapes a run. No two builds share run ids or work files."""
    root, digest = Path(__file__).parents[1], sha256()
    for folder in _SHAPING:
        for file in sorted(file for file in (root / folder).rglob("*") if file.suffix in _SOURCES):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
