"""The code that docs/feeds.md prints."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks(heading):
    """The code blocks under a third-level heading."""
    section = (ROOT / "docs" / "feeds.md").read_text(encoding="utf-8").split(f"\n### {heading}\n")[1].split("\n##")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
