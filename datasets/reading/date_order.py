"""Whether a file's dates are day first or month first."""

import re
from typing import Literal

import polars as pl

from ...schemas.errors import DataError
from ...schemas.inputs import INPUTS
from ...schemas.layout import Layout, Request
from ..sources.files import InputFile
from .formats import load
from .recipe import Recipe
from .sheet import LINE, Heading, Stash
from .text import quoted

Order = Literal["dmy", "mdy"]

# Dashes count as slashes when the year is last.
_SLASHED = r"(?:^|[ ,])([0-9]{1,2})(?:/|-)([0-9]{1,2})(?:/[0-9]{2}|-[0-9]{4})"
_DOTTED = r"^ *([0-9]{1,2})\. ?([0-9]{1,2})\. ?(?:[0-9]{4}|[0-9]{2})(?:\b|[Tt_])"
_GLANCE = 20_000
# A few dates in the other order are slips, and their rows are rejected. More than this share cast doubt on all.
_SLIPS = 0.05


def _date_columns(request: Request, read: dict[str, list[int]]) -> list[int]:
    """The columns that have dates. Those of a time of day alone are left out, for 10.30.15 could pass for a date."""
    fields = INPUTS[request.table]
    return sorted({columns[0] for name, columns in read.items() if fields[name].type == "time"})


def _dates(cells: pl.DataFrame, columns: list[int], pattern: str = _SLASHED) -> pl.DataFrame:
    """The dates of a pattern whose order matters, each with the order that it proves, if any."""
    texts = [cells.select(LINE, column=at, text=str(at)) for at in columns if not cells[str(at)].dtype.is_temporal()]
    texts = texts or [cells.clear().select(LINE, column=0, text=None)]
    found = pl.concat(frame.cast({"text": pl.String}) for frame in texts).with_columns(
        pl.col("text").str.extract_groups(pattern).struct.unnest().cast(pl.Int8)
    )
    first, second = pl.col("1"), pl.col("2")
    valid = (pl.min_horizontal(first, second).is_between(1, 12)) & (pl.max_horizontal(first, second) <= 31)
    order = pl.when(first > 12).then(pl.lit("dmy")).when(second > 12).then(pl.lit("mdy"))
    return found.filter(valid, first != second).with_columns(order=order).sort(LINE, "column")


def _example(dates: pl.DataFrame) -> str:
    return f"line {dates[LINE][0]}: {dates['text'][0].strip()[:40]}"


def evidence(
    file: InputFile, request: Request, layout: Layout, stash: Stash, *, secondary: bool = False
) -> tuple[Order | None, str]:
    """The order that a file's values, or else its headers, show; or the error to raise if nothing else shows it.

    Args:
        secondary: Look at the columns of the secondary fields too.
    """
    recipe = Recipe(**layout.details)
    columns = _date_columns(request, recipe.fields | recipe.secondary if secondary else recipe.fields)
    remedy = f'Add date_order = "dmy" or "mdy" under [{request.table}].'
    doubt = ""
    for place in layout.pieces:
        for cells in load(file, place, len(layout.headers), stash).iter_slices(_GLANCE):
            dates = _dates(cells, columns)
            days, months = (dates.filter(order=order) for order in ("dmy", "mdy"))
            fewer, more = sorted((days.height, months.height))
            if fewer > _SLIPS * more + 1 or 0 < fewer == more:
                raise DataError(
                    f"{file.name}: some dates are day first ({_example(days)}) and some month first "
                    f"({_example(months)}).\nCorrect them, or have those in the other order rejected. {remedy}"
                )
            if days.height or months.height:
                return ("dmy" if days.height > months.height else "mdy"), ""
            if dates.height and not doubt:
                doubt = (
                    f"{file.name}: every date in {quoted(layout.headers[dates['column'][0]])} could be day first or "
                    f"month first ({_example(dates)}).\n{remedy}"
                )
    labels = " ".join(f"{layout.headers[at]} {recipe.units[at]}" for at in columns).lower()
    day_first, month_first = (bool(re.search(pattern, labels)) for pattern in ("dd[/-]mm[/-]yy", "mm[/-]dd[/-]yy"))
    if day_first != month_first:
        return ("dmy" if day_first else "mdy"), ""
    return None, doubt


def _dotted_order(file: InputFile, layout: Layout, columns: list[int], stash: Stash) -> Order:
    """The order of a file's dotted dates where the settings say "mdy".

    That setting was meant for slashed dates if the file has any, or if dotted ones such as 25.03.2025 belie it.
    """
    proofs = {"dmy": 0, "mdy": 0}
    for place in layout.pieces:
        cells = load(file, place, len(layout.headers), stash)
        texts = [at for at in columns if cells[str(at)].dtype == pl.String]
        if any(cells[str(at)].str.contains(_SLASHED).any() for at in texts):
            return "dmy"
        if dotted := [at for at in texts if cells[str(at)].str.contains(_DOTTED).any()]:
            orders = _dates(cells, dotted, _DOTTED)["order"]
            proofs = {order: count + int((orders == order).sum()) for order, count in proofs.items()}
    return "dmy" if proofs["dmy"] > proofs["mdy"] else "mdy"


def _refuse_month_first(sample: str, label: str, table: str) -> None:
    """Stop where dotted dates are plainly month first. Those up to the 12th would be misread without a word."""
    dates = {(int(found[1]), int(found[2])): found[0] for found in re.finditer(_DOTTED, sample, re.MULTILINE)}
    month_first = [text for (first, second), text in dates.items() if first <= 12 < second <= 31]
    if len(month_first) > 1 and not any(first > 12 for first, _ in dates):
        raise DataError(
            f"{label}: dotted dates are read day first, but {quoted(month_first[0].strip())} cannot be.\n"
            f'Add date_order = "mdy" under [{table}].'
        )


def settle(file: InputFile, request: Request, layout: Layout, heading: Heading, stash: Stash) -> Layout:
    """The layout with its date orders. With no slashed date in the first rows, a piece that meets one finds it."""
    source, columns = request.source, _date_columns(request, Recipe(**layout.details).fields)
    sample = "\n".join(value for at in columns for value in heading.values(at))
    slashed = re.search(_SLASHED, sample, re.MULTILINE)
    if source.date_order == "mdy" and not slashed:
        return layout.model_copy(update={"dotted_order": _dotted_order(file, layout, columns, stash)})
    if source.date_order or source.time_format:
        return layout
    if not slashed:
        _refuse_month_first(sample, file.name, request.table)
        return layout
    order, doubt = evidence(file, request, layout, stash)
    return layout.model_copy(update={"date_order": "ambiguous" if doubt else order, "date_doubt": doubt})
