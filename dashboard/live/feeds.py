"""`/api`: the result tables as JSON and CSV."""

import json
from typing import Any

from werkzeug import Response
from werkzeug.exceptions import NotFound

from ...datasets.results import Results
from ...schemas.errors import InputError
from ..pages.view import View
from ..text_formats import csv_pieces, json_pieces
from .query import Query

MOST_ROWS = 1_000_000
FILTERS = ("where", "search", "from", "to", "sort", "columns")


def _json(value: Any) -> Response:
    return Response(json.dumps(value), mimetype="application/json")


def _index(results: Results) -> dict[str, Any]:
    tables = [{"name": name, "rows": results.rows(name), "key": results.key(name)} for name in results]
    return {name: results.manifest[name] for name in ("run_id", "created_at", "window")} | {"tables": tables}


def _table(results: Results, table: str, format: str, query: Query) -> Response:
    query.allow(*FILTERS, "limit", "offset", "run")
    selection = query.selection(results, table)
    total, offset = selection.count(results), query.number("offset", 0)
    size = max(0, min(total - offset, query.number("limit", 0) or total))
    if size > MOST_ROWS:
        raise InputError(
            f"{size:,} rows are asked for, and one answer holds at most {MOST_ROWS:,}.\n"
            "Narrow them with where, from and to, page with limit and offset, or read the Parquet files."
        )
    ordered = selection.rows(results)
    rows = (ordered.slice(offset, size) if size else ordered.clear()).collect()
    headers = {"X-Total-Count": str(total), "X-Run-Id": results.run_id}
    if format == "json":
        return Response(json_pieces(rows), mimetype="application/json", headers=headers)
    headers["Content-Disposition"] = f'attachment; filename="{table}.csv"'
    return Response(csv_pieces(rows), mimetype="text/csv", headers=headers)


def answer(view: View, name: str, query: Query) -> Response:
    """The answer to `/api/NAME`."""
    if not name:
        return _json(_index(view.results))
    if name == "manifest.json":
        return _json(view.manifest)
    table, _, format = name.partition(".")
    if format not in ("json", "csv"):
        raise NotFound("Ask for /api/TABLE.json or /api/TABLE.csv.\n/api lists the tables.")
    return _table(view.results, table, format, query)
