"""Versions of the program and of what it stores."""

from functools import cache
from hashlib import sha256
from pathlib import Path

VERSION = "0.1.0"

# Of a published run. Work files and parsed files are private to one build.
FORMAT_VERSION = 1


@cache
def build() -> str:
    """The version with a digest of the code that computes, so that no two builds share run ids or work files."""
    root, digest = Path(__file__).parents[1], sha256()
    for folder in ("schemas", "datasets", "worker", "scheduler"):
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
