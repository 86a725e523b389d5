"""`report.html`: one file that works offline."""

from html import escape

from ...datasets.results import Results
from ...schemas.display import window


def render_report(results: Results) -> str:
    """The report of a run whose tables are in place."""
    counts = "".join(f"<li>{name}: {results.manifest['tables'][name]['rows']:,} rows</li>" for name in results)
    return f'<!doctype html><meta charset="utf-8"><title>fleetrel</title><h1>{escape(window(results.manifest))}</h1><ul>{counts}</ul>'
