"""The report's section on contracts: who missed, whose budget is running out, and each period's results."""

import polars as pl

from ....schemas.display import DASH, duration, share, stated
from ....schemas.service_levels import RUNNING_OUT
from ...pages.blocks import Card, Cell, Column, Section, figure, table
from ...pages.view import TOP, View
from ...pages.wording import out_of
from ...presentation import Subset
from ...rows import Row
from .terms import Terms, by_period, contracts_of, headline_period, is_running, service_name, verdict

# The most contracts that are listed, the most that get a card of their own, and the most periods on one.
_LISTED, _CARDS, _PERIODS = 30, 4, 12

MISSED = Subset(
    "service_levels", "missed", "Missed in a period that is over", lambda results: ~pl.col("met") & ~is_running(results)
)
SHORT_OF_BUDGET = Subset(
    "service_levels",
    "running_out",
    "Budget running out",
    lambda results: is_running(results) & (pl.col("downtime_h") > RUNNING_OUT * pl.col("budget_h")),
)


def _outcome(terms: Terms, row: Row) -> Cell:
    """The verdict of a row of `by_period`."""
    badge = verdict({"met": not row["missed"] if row["judged"] else None, "complete": row["complete"]})
    if row["missed"] and terms.for_each:
        return Cell(f"{row['missed']:,} of {row['services']:,} {badge.text.lower()}", tone=badge.tone)
    return badge


def _breaches(terms: Terms, row: Row) -> str:
    return f"{row['breaches']:,} of {row['tickets']:,}" if terms.settings["restore_within"] else DASH


def _overview(view: View, contracts: dict[str, Terms], periods: pl.DataFrame) -> Card | None:
    """Each contract's latest whole period. It is left out where every contract has a card of its own."""
    if len(contracts) <= _CARDS:
        return None
    rows = [row | {"terms": terms} for name, terms in contracts.items() if (row := headline_period(periods, name))]
    columns = (
        Column("Contract", lambda row: view.thing("contract", row["contract"])),
        Column("Period", lambda row: row["terms"].period_label(row)),
        Column("Result", lambda row: _outcome(row["terms"], row)),
        Column("Lowest availability", lambda row: row["terms"].achieved(row["lowest"]), "number"),
        Column("Target", lambda row: row["terms"].target, "number minor"),
        Column("Breaches", lambda row: _breaches(row["terms"], row), "number minor"),
    )
    shown = table(sorted(rows, key=lambda row: not row["missed"])[:_LISTED], *columns)
    footnote = out_of(_LISTED, len(rows), "service_levels")
    return Card("Contracts", "Each one's latest whole period.", [shown], "full", footnote, view.more("service_levels"))


def _service_columns(view: View, contracts: dict[str, Terms]) -> list[Column]:
    def service(row: Row) -> Cell:
        if contracts[row["contract"]].for_each:
            return view.thing("service", service_name(row["service"]), row["contract"])
        return view.thing("contract", row["contract"])

    return [
        Column("Service", service),
        Column("Period", lambda row: contracts[row["contract"]].period_label(row), "whole"),
        Column("Availability", lambda row: contracts[row["contract"]].achieved(row["availability"]), "number"),
        Column("Target", lambda row: contracts[row["contract"]].target, "number minor"),
    ]


def _missed(view: View, contracts: dict[str, Terms]) -> Card:
    missed = MISSED.condition(view.results)
    rows = view.top("service_levels", "-period,budget_left_h", missed)
    columns = (
        *_service_columns(view, contracts),
        figure("Over budget", "budget_left_h", lambda left: duration(left and -left), "minor"),
        figure("Credit", "credit_share", lambda credit: stated(credit) if credit else DASH),
    )
    return Card(
        "Who missed",
        "The latest first, and then by the downtime beyond the budget.",
        [table(rows, *columns)],
        "full",
        footnote=out_of(len(rows), view.count("service_levels", missed), "service_levels") if rows else "",
        more=view.more("service_levels", only=MISSED.name, sort="-period,budget_left_h"),
    )


def _running_out(view: View, contracts: dict[str, Terms]) -> Card:
    short = SHORT_OF_BUDGET.condition(view.results)
    rows = view.top("service_levels", "budget_left_h", short)
    left = Column(
        "Budget left",
        lambda row: duration(row["budget_left_h"]) if row["met"] else f"−{duration(-row['budget_left_h'])}",
        "number",
    )
    return Card(
        "Budgets running out",
        f"Services that have used over {share(RUNNING_OUT)} of what the period so far allows.",
        [table(rows, *_service_columns(view, contracts), left)],
        "full",
        footnote=out_of(len(rows), view.count("service_levels", short), "service_levels") if len(rows) == TOP else "",
        more=view.more("service_levels", only=SHORT_OF_BUDGET.name, sort="budget_left_h"),
    )


def _history(view: View, terms: Terms, periods: pl.DataFrame) -> Card:
    own = periods.filter(pl.col("contract") == terms.name)
    columns = (
        Column(terms.period.capitalize(), lambda row: terms.period_label(row).removeprefix("the week of ")),
        Column("Result", lambda row: _outcome(terms, row)),
        figure("Lowest availability" if terms.for_each else "Availability", "lowest", terms.achieved),
        Column("Breaches", lambda row: _breaches(terms, row), "number"),
    )
    target = f"Target {terms.target}" if "target" in terms.settings else "Restoration times"
    return Card(
        f"{terms.name}, {terms.period} by {terms.period}",
        f"{target} for each {terms.for_each}." if terms.for_each else f"{target}.",
        [table(own.tail(_PERIODS).reverse().to_dicts(), *columns)],
        footnote=out_of(_PERIODS, own.height, "service_levels"),
        more=view.more("service_levels", f"contract:={terms.name}", sort="-period"),
    )


def section(view: View) -> Section | None:
    """The section "Service levels"."""
    if not view.count("service_levels"):
        return None
    contracts, periods = contracts_of(view.results), by_period(view.results)
    misses = dict(periods.group_by("contract").agg(pl.col("missed").sum()).rows())
    carded = sorted(contracts.values(), key=lambda terms: not misses.get(terms.name))[:_CARDS]
    cards = [
        _overview(view, contracts, periods),
        _missed(view, contracts),
        _running_out(view, contracts),
        *(_history(view, terms, periods) for terms in carded),
    ]
    return Section("contracts", "Service levels", cards)
