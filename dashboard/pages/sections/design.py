"""What the design promises, beside what the field shows."""

import polars as pl

from ....schemas.display import duration, percent
from ....schemas.units import HOURS_PER_YEAR
from ..blocks import Card, Cell, Column, Row, Section, Tile, Tone, bars, figure, table
from ..plots import Gauge
from ..view import TOP, View
from ..wording import counted, out_of, words

_MODELS = 15
_VERDICTS: dict[str, Tone] = {"misses": "bad", "undecided": "warn", "meets": "good"}
_GAUGED = ("mttr_h", "observed_mttr_h", "observed_mttr_lower_h", "observed_mttr_upper_h", "required_mttr_h")
_BASES = {"design": "By design", "field": "By field rates", "observed": "Observed"}


def _verdict(row: Row) -> Cell:
    return Cell(words(row["verdict"]), tone=_VERDICTS.get(row["verdict"], ""))


def _predictions(view: View) -> Card | None:
    if not view.count("predictions"):
        return None
    urgency = pl.col("verdict").replace_strict(list(_VERDICTS), range(len(_VERDICTS)), default=len(_VERDICTS))
    slowest = pl.coalesce("observed_mttr_h", "mttr_h")
    ranked = view.results.scan("predictions").sort(urgency, -slowest, "model", nulls_last=True)
    rows = ranked.head(_MODELS).collect().to_dicts()
    # An interval may be far wider than all else, so it is cut at the scale's end.
    scale = 1.15 * max(row[name] or 0 for row in rows for name in ("mttr_h", "observed_mttr_h", "required_mttr_h"))

    def gauge(row: Row) -> Cell:
        places = (None if row[name] is None else min(100, 100 * row[name] / scale) for name in _GAUGED)
        return Cell(gauge=Gauge(*places) if scale else None)

    def observed(row: Row) -> Cell:
        return Cell(duration(row["observed_mttr_h"]) + ("*" if row["observed_basis"] == "whole" else ""))

    seen = any(row["observed_mttr_h"] is not None for row in rows)
    whole = "* The whole restoration, delays included, where a prediction is of active work only. "
    columns = (
        Column("Model", lambda row: row["model"]),
        Column("", gauge, "gauged minor"),
        figure("Predicted", "mttr_h", duration),
        Column("Observed", observed, "number"),
        figure("Required", "required_mttr_h", duration, "" if not seen else "minor"),
        figure("Predicted availability", "availability", percent, "minor"),
        Column("Verdict", _verdict),
    )
    return Card(
        "Predicted against observed restoration time" if seen else "Predicted restoration time",
        "The bar is the prediction"
        + (", the dot what the log shows, with its interval" if seen else "")
        + (", and the red mark the requirement." if any(row["required_mttr_h"] for row in rows) else "."),
        [table(rows, *columns)],
        "full",
        whole * any(row["observed_basis"] == "whole" for row in rows)
        + out_of(len(rows), view.count("predictions"), "predictions"),
        view.more("predictions"),
    )


def _procedure(row: Row) -> str:
    return words(row["procedure"]) + (f" {row['repeats']}" if row["procedure"] == "repeat_first" else "")


def _searches(view: View) -> Card:
    rows = view.top("diagnosis", "-mttr_h", pl.col("best"))
    verdicts = {True: Cell("Meets", tone="good"), False: Cell("Misses", tone="bad"), None: Cell()}
    columns = (
        Column("Model", lambda row: row["model"]),
        Column("Procedure", _procedure),
        figure("Right first time", "correct_probability", percent, "minor"),
        figure("MTTR", "mttr_h", duration),
        Column("Verdict", lambda row: verdicts[row["meets_requirement"]]),
    )
    note = "The best procedure for each model, where a check may be misread."
    note += f" These are the {TOP} slowest." if len(rows) == TOP else ""
    return Card("Fault search", note, [table(rows, *columns)], more=view.more("diagnosis"))


def _complexes(view: View) -> Card | None:
    """The complexes that are down most, on the best basis that any has, with their other bases beside."""
    for basis in reversed(_BASES):
        if worst := view.top("complexes", "-unavailability", pl.col("basis") == basis, pl.col("unavailability") > 0):
            break
    else:
        return None
    names = [row["complex_id"] for row in worst]
    found = view.results.scan("complexes").filter(pl.col("complex_id").is_in(names)).drop_nulls("unavailability")
    hours = {
        (row["complex_id"], row["basis"]): row["unavailability"] * HOURS_PER_YEAR for row in found.collect().to_dicts()
    }
    rows = [row | {other: hours.get((row["complex_id"], other)) for other in _BASES} for row in worst]
    columns = (
        Column("Complex", lambda row: row["complex_id"]),
        bars(_BASES[basis], basis, rows, duration),
        *(
            figure(_BASES[other], other, duration, "minor" * (other == "design"))
            for other in reversed(_BASES)
            if other != basis
        ),
        Column("Weakest member", lambda row: row["weakest_member"], "minor"),
    )
    return Card(
        "Complexes",
        "Those with the most downtime in a year.",
        [table(rows, *columns)],
        "wide",
        "Far more than the field rates give points to members that fail together." if basis == "observed" else "",
        view.more("complexes", sort="-unavailability"),
    )


def _tiles(view: View) -> list[Tile]:
    if not view.count("predictions"):
        return []
    verdicts = dict(view.results.scan("predictions").group_by("verdict").len().collect().rows())
    judged = sum(verdicts.get(verdict, 0) for verdict in _VERDICTS)
    tiles = []
    if judged:
        note = f"{verdicts.get('meets', 0):,} meet them, {verdicts.get('undecided', 0):,} undecided"
        tiles.append(Tile("Models that miss requirements", f"{verdicts.get('misses', 0):,} of {judged:,}", note))
    among = f", of {counted(view.count('predictions'), 'model')}" if view.count("predictions") > 1 else ""
    for label, sort, show in (("Longest", "-mttr_h", duration), ("Lowest", "availability", percent)):
        name, row = sort.removeprefix("-"), view.top("predictions", sort, most=1)[0]
        what = f"predicted {'MTTR' if name == 'mttr_h' else name}"
        tiles.append(
            Tile(f"{label} {what}" if among else what[0].upper() + what[1:], show(row[name]), row["model"] + among)
        )
    return tiles


def section(view: View) -> Section:
    return Section("design", "Design", [_predictions(view), _complexes(view), _searches(view)], _tiles(view))
