"""`report.html`: one file that works offline, with no script."""

from ..datasets.results import Results
from .pages.overview import overview
from .pages.rendering import render
from .pages.view import View


def render_report(results: Results) -> str:
    """The report of a run whose tables are in place."""
    view = View(results)
    return render(overview(view), view)
