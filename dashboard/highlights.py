"""One line of a run's summary for each subject beyond the log that it has results for."""

import polars as pl

from ..datasets.results import Results
from ..schemas.display import counted, duration, number, percent


def _design(results: Results) -> str:
    models = results.scan("predictions").filter(pl.col("mttr_h").is_not_null()).collect()
    if models.height == 1:
        model, mttr, verdict = models.select("model", "mttr_h", "verdict").row(0)
        return f"{model}: predicted MTTR {duration(mttr)}{f', verdict: {verdict}' if verdict else ''}"
    verdicts = models["verdict"].drop_nulls().value_counts().sort("verdict").rows()
    judged = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts)
    return f"{counted(models.height, 'model')}{f' (verdicts: {judged})' if judged else ''}" if models.height else ""


def _complexes(results: Results) -> str:
    known = results.scan("complexes").filter(pl.col("unavailability").is_not_null())
    worst = known.top_k(1, by=["unavailability", "complex_id", "basis"]).collect().to_dicts()
    return "".join(
        f"least available is {row['complex_id']}: {percent(row['availability'])}, "
        f"MTTR {duration(row['mttr_h'])} ({row['basis']})"
        for row in worst
    )


def _spares(results: Results) -> str:
    baseline = results.scan("spares").filter(pl.col("scenario") == "baseline")
    totals = baseline.select(pl.col("recommended", "to_order", "order_cost").sum(), known=pl.col("to_order").count())
    hold, order, cost, known = totals.collect().row(0)
    ordering = f"; order {order:,}{f' for {number(cost)}' if cost else ''}" if known else ""
    return f"hold {hold:,}{ordering}"


def _supply(results: Results) -> str:
    def figures(row: dict) -> str:
        indices = {
            "SAIFI {}": row["saifi"],
            "SAIDI {} h": row["saidi_h"],
            "{} kWh a year unserved": row["unserved_kwh_per_year"],
        }
        return ", ".join(text.format(number(value)) for text, value in indices.items() if value is not None)

    return "; ".join(f"{row['basis']} {text}" for row in results["supply_indices"].to_dicts() if (text := figures(row)))


def _findings(results: Results) -> str:
    findings = results["findings"]
    which = f"The first of {findings.height:,}: " if findings.height > 1 else ""
    return f"{which}{findings['text'][0]}"


def highlights(results: Results) -> dict[str, str]:
    """The lines by label."""
    subjects = {
        "predictions": ("Design", _design),
        "complexes": ("Complexes", _complexes),
        "spares": ("Spares", _spares),
        "supply_indices": ("Supply", _supply),
        "findings": ("Findings", _findings),
    }
    filled = (line for table, line in subjects.items() if table in results and results.rows(table))
    return {label: text for label, describe in filled if (text := describe(results))}
