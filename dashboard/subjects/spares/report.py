"""The report's section on spares."""

import polars as pl

from ....schemas.display import duration, share
from ...pages.blocks import Card, Cell, Column, Section, bars, figure, table
from ...pages.plots import curve_plot
from ...pages.view import View
from ...pages.wording import out_of
from .order import BASELINE, LINES, Story, demands_waiting, few, known_sum, priced

_SCENARIOS = 10


def _stock_to_hold(view: View, lines: int) -> Card:
    """What stands in the order list's place when there is nothing to order."""
    rows = view.top("spares", "-recommended", BASELINE, most=LINES)
    columns = (
        Column("Part", lambda row: view.thing("part", row["part"])),
        Column("Location", lambda row: row["location"]),
        figure("On hand", "on_hand", style="minor"),
        figure("Hold", "recommended", style="strong"),
        figure("Demand a year", "demand_per_year", style="minor"),
        figure("Risk", "shortage_risk", share),
        figure("Mean wait", "supply_delay_h", duration, "minor"),
    )
    return Card(
        "Stock to hold",
        "The largest stocks first. Risk is the predicted share of the time that some demand waits.",
        [table(rows, *columns)],
        "full",
        out_of(len(rows), lines, "spares"),
        view.more("spares", "scenario:=baseline", sort="-recommended"),
    )


def _curve(view: View, story: Story) -> Card | None:
    if not story.plan or not view.count("spares_curve"):
        return None
    points = view.results.scan("spares_curve").select("cost", "backorders").drop_nulls().sort("cost").collect().rows()
    if len(points) < 2:
        return None
    value, waiting = story.plan.value or 0, story.plan.waiting or 0
    return Card(
        "What a budget buys",
        "The fewest demands waiting for a part, against the value of all stock held.",
        [curve_plot(points, (value, waiting), "Plan")],
        footnote=f"The budget plan would hold {story.money(value)}, and leave {few(waiting)} waiting on average.",
        more=view.more("spares_plan"),
    )


def _waiting(view: View) -> Card:
    hours = "waiting_h_per_year"
    rows = view.top("spares_availability", f"-{hours}", BASELINE, pl.col(hours) > 0, most=7)
    columns = (
        Column("Model", lambda row: view.thing("model", row["model"])),
        Column("Location", lambda row: row["location"]),
        bars("In a year", hours, rows, duration),
        figure("Per failure", "supply_delay_h", duration, "minor"),
    )
    more = view.more("spares_availability", "scenario:=baseline", f"{hours}>0", sort=f"-{hours}")
    return Card(
        "Waiting for parts",
        "Where devices are expected to wait longest, before any order.",
        [table(rows, *columns)],
        more=more,
    )


def _emergencies(view: View, story: Story) -> Card | None:
    sums = (
        view.results.scan("spares")
        .group_by("scenario")
        .agg(known_sum(pl.col("recommended", "to_order", "order_cost")), demands_waiting())
    )
    rows = sums.sort(~BASELINE, "scenario").head(_SCENARIOS + 1).collect().to_dicts()
    columns = (
        Column("Scenario", lambda row: Cell(row["scenario"])),
        figure("Waiting with today's stock" if story.today else "Waiting if held", "backorders", few, "minor"),
        figure("Hold", "recommended"),
        figure("Short by", "to_order"),
        figure(priced("Worth", view.results), "order_cost"),
    )
    note = "What each scenario would call for." + " The shortfall is before any transfer." * bool(story.today)
    return Card("Emergencies", note, [table(rows, *columns)]) if rows[1:] else None


def _backtest(view: View) -> Card | None:
    if not view.count("spares_backtest"):
        return None
    means = pl.col("promised_risk", "realised_risk", "poisson_realised_risk").mean()
    risks = view.results.scan("spares_backtest").select(means).collect().row(0)
    labels = ("Promised", "Realised", "Realised by a plain Poisson stock")
    rows = [{"label": label, "risk": risk} for label, risk in zip(labels, risks, strict=True) if risk is not None]
    resized = view.results.scan("spares_backtest").select(pl.count("sizings")).collect().item()
    stock = "that is sized again as the log grows" if resized else "that was sized on the first"
    return Card(
        "Would the advice have held?",
        f"The second half of the window, replayed against stock {stock}.",
        [table(rows, Column("Risk of shortage", lambda row: row["label"]), bars("Mean", "risk", rows, share))],
        more=view.more("spares_backtest"),
    )


def section(view: View) -> Section | None:
    """The section "Spares": the stock and the order, then the budget, waiting times, scenarios and the backtest."""
    if not view.count("spares"):
        return None
    story = Story(view)
    lines = story.order_card() if story.order["lines"] else _stock_to_hold(view, story.sums["lines"])
    cards = [lines, story.stock_card(), _curve(view, story), _waiting(view), _emergencies(view, story), _backtest(view)]
    return Section("spares", "Spares", cards, story.tiles())
