"""Choosing a task's examples of a data issue, so that the run's do not depend on the number of batches."""

import polars as pl

from ...schemas.data_issues import Example
from ...schemas.tasks import EXAMPLES


def first_rows(rows: pl.DataFrame, files: list[str]) -> list[Example]:
    """The first of some rows, which have `file` (an index of `files`), `line` and perhaps a `text` to show."""
    rows = rows.select("file", "line", text="text" if "text" in rows else pl.lit("")).unique()
    first = rows.bottom_k(EXAMPLES, by=rows.columns).sort(rows.columns)
    return [Example(files[file], line, text or "") for file, line, text in first.rows()]
