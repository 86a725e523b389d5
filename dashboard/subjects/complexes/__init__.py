"""Redundant complexes."""

import polars as pl

from ....datasets.results import Results
from ....schemas.display import duration, percent
from ...comparing.tables import TableComparison
from ...presentation import Evidence, Explanation, Highlight, Presentation, names_in
from . import report
from .explain import evidence, explain_complex


def _highlight(results: Results) -> str:
    """The least available complex, on any basis."""
    known = results.scan("complexes").filter(pl.col("unavailability").is_not_null())
    worst = known.top_k(1, by=["unavailability", "complex_id", "basis"]).collect().to_dicts()
    return "".join(
        f"least available is {row['complex_id']}: {percent(row['availability'])}, "
        f"MTTR {duration(row['mttr_h'])} ({row['basis']})"
        for row in worst
    )


PRESENTATION = Presentation(
    sections=[report.section],
    highlights=[Highlight("Complexes", "complexes", _highlight)],
    comparisons=[
        # Any new failure moves the field figures of every complex that has a device of that model.
        TableComparison(
            "Complexes", "complexes", {"availability": ("Availability", percent)}, pl.col("basis") != "field"
        )
    ],
    explanations=[Explanation("complex", explain_complex, names_in("complexes", "complex_id"), precedence=20)],
    evidence={"common_cause": Evidence(evidence)},
)
