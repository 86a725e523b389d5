"""Predicted restoration times and fault search."""

import polars as pl

from ....datasets.results import Results
from ....schemas.display import counted, duration, number
from ...comparing.tables import TableComparison, word
from ...presentation import Evidence, Explanation, Highlight, Presentation, names_in
from . import report
from .explain import evidence, explain_model


def _highlight(results: Results) -> str:
    """The one model's predicted MTTR, or else the count of models by verdict."""
    models = results.scan("predictions").filter(pl.col("mttr_h").is_not_null()).collect()
    if models.height == 1:
        model, mttr, verdict = models.select("model", "mttr_h", "verdict").row(0)
        return f"{model}: predicted MTTR {duration(mttr)}{f', verdict: {verdict}' if verdict else ''}"
    verdicts = models["verdict"].drop_nulls().value_counts().sort("verdict").rows()
    judged = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts)
    return f"{counted(models.height, 'model')}{f' (verdicts: {judged})' if judged else ''}" if models.height else ""


PRESENTATION = Presentation(
    sections=[report.section],
    closing_sections=[report.search_section],
    highlights=[Highlight("Design", "predictions", _highlight)],
    comparisons=[
        TableComparison(
            "Models",
            "predictions",
            {
                "verdict": ("Verdict", word),
                "mttr_h": ("Predicted MTTR", duration),
                "failure_rate_per_year": ("Failures a year", number),
            },
        )
    ],
    explanations=[Explanation("model", explain_model, names_in("predictions", "model"), precedence=30)],
    evidence={"requirement": Evidence(evidence)},
    subsets=[report.JUDGED],
)
