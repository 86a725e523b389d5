"""The report's story of the stock: what is held, what the order does to it, and how a budget's plan differs."""

from dataclasses import dataclass

import polars as pl

from ....datasets.results import Results
from ....schemas.display import DASH, counted, money, number, share, stated
from ...pages.blocks import Card, Cell, Column, Tile, figure, table
from ...pages.view import View
from ...pages.wording import out_of
from ...rows import Row

LINES = 15
BASELINE = pl.col("scenario") == "baseline"
# A run from before positions were known has only what is on hand.
_POSITION = pl.coalesce("position", "on_hand")


def currency_of(results: Results) -> str | None:
    """The currency that the run's settings name."""
    return results.manifest["settings"].get("spares", {}).get("currency")


def priced(title: str, results: Results) -> str:
    """The title of a column of money, with its currency."""
    return f"{title}, {currency}" if (currency := currency_of(results)) else title


def few(value: float | None) -> str:
    """A count or a mean number of demands, which is not written with an exponent however small it is."""
    return "<0.001" if value and value < 0.001 else number(value)


def known_sum(values: pl.Expr) -> pl.Expr:
    """A sum that is null where all of its terms are."""
    return pl.when(values.count() > 0).then(values.sum())


def demands_waiting() -> pl.Expr:
    """The sum of some stock lines' `backorders`. A depot's are left out: its demand is that of its sites over again."""
    return known_sum(pl.col("backorders").filter(~pl.col("is_depot").fill_null(value=False)))


def order_lines(results: Results) -> pl.LazyFrame:
    """The table `orders`. For a run without it, each `to_order` is a purchase."""
    if "orders" in results:
        return results.scan("orders")
    short = results.scan("spares").filter(BASELINE, pl.col("to_order") > 0)
    lines = short.select(
        "part", "location", action=pl.lit("buy"), quantity="to_order", cost="order_cost", risk_before="shortage_risk"
    )
    return pl.concat([results.scan("orders"), lines], how="diagonal")


def order_totals(results: Results) -> Row:
    """The parts of each action, their cost as `ACTION_cost`, the number of `lines`, and the `unpriced` purchases."""
    sums = {"lines": pl.len(), "unpriced": ((pl.col("action") == "buy") & pl.col("cost").is_null()).sum()}
    for action in ("buy", "transfer", "deferred"):
        quantity, cost = (pl.col(name).filter(pl.col("action") == action) for name in ("quantity", "cost"))
        sums |= {
            action: quantity.sum(),
            f"{action}_cost": pl.when(quantity.len() > 0).then(known_sum(cost)).otherwise(0),
        }
    return order_lines(results).select(**sums).collect().row(0, named=True)


def action_text(line: Row) -> str:
    """What a line of `orders` asks for, in words."""
    if line["action"] == "transfer":
        return f"Move from {line['from_location']}"
    if line["action"] == "deferred":
        return "Deferred"
    return f"Buy from {line['supplier']}" if line["supplier"] else "Buy"


@dataclass(frozen=True)
class Stock:
    """One state of the whole stock. What is not known is None.

    Attributes:
        waiting: The mean number of demands that wait for a part.
        at_risk: The stock lines whose risk of shortage is above the one allowed.
        to_buy: What must be spent to reach it.
    """

    parts: int
    value: float | None
    waiting: float | None = None
    at_risk: int | None = None
    to_buy: float | None = None


class Story:
    """The stock `today` and `after` the order, as `recommended`, and under the budget's `plan`.

    With no `stock` table there is no today, and with no budget no plan.
    """

    def __init__(self, view: View) -> None:
        self.view, self.currency, self.order = view, currency_of(view.results), order_totals(view.results)
        self.risk = view.settings.get("spares", {}).get("risk", 0.01)
        held, price = _POSITION.clip(0), pl.col("unit_cost")
        self.sums = sums = (
            view.results.scan("spares")
            .filter(BASELINE)
            .select(
                *(pl.sum(name) for name in ("recommended", "on_hand", "surplus")),
                held=known_sum(held),
                held_value=known_sum(held * price),
                recommended_value=known_sum(pl.col("recommended") * price),
                waiting=demands_waiting(),
                at_risk=(pl.col("shortage_risk") > self.risk).sum(),
                lines=pl.len(),
                unsized=pl.col("recommended").null_count(),
                unpriced=(price.is_null() & (held.fill_null(pl.col("recommended")) > 0)).sum(),
            )
            .collect()
            .row(0, named=True)
        )
        stocked = sums["held"] is not None
        self.recommended = Stock(sums["recommended"], sums["recommended_value"], None if stocked else sums["waiting"])
        self.today, self.after = self._around_the_order() if stocked else (None, None)
        self.plan = self._plan() if view.count("spares_plan") else None

    def _around_the_order(self) -> tuple[Stock, Stock | None]:
        sums, order = self.sums, self.order
        effects = self.view.results.scan("order_effects").select(known_sum(pl.exclude("part")))
        effect = effects.collect().row(0, named=True)
        waiting = sums["waiting"] if effect["waiting_before"] is None else effect["waiting_before"]
        today = Stock(sums["held"], sums["held_value"], waiting, sums["at_risk"])
        if not order["buy"] + order["transfer"]:
            return today, None
        value = None if today.value is None else today.value + (order["buy_cost"] or 0)
        after = effect["waiting_after"], effect["at_risk_after"]
        return today, Stock(today.parts + order["buy"], value, *after, order["buy_cost"])

    def _plan(self) -> Stock:
        price = (pl.col("cost") / pl.col("stock")).fill_nan(0)
        sums = pl.sum("stock", "cost", "backorders"), known_sum(pl.col("to_order") * price)
        parts, value, waiting, to_buy = self.view.results.scan("spares_plan").select(*sums).collect().row(0)
        return Stock(parts, value, waiting, None, to_buy)

    def money(self, amount: float | None) -> str:
        """An amount with the run's currency."""
        return money(amount, self.currency)

    def tiles(self) -> list[Tile]:
        """The headline figures: the stock, the order, and what it does to the risk and the waiting."""
        sums, order, today, after = self.sums, self.order, self.today, self.after
        target = f"For a {stated(self.risk)} risk of shortage"
        if not today:
            return [
                Tile("Recommended stock", number(self.recommended.parts), target),
                Tile("Its value", self.money(self.recommended.value)),
                Tile("Demands waiting for a part", few(sums["waiting"]), "On average, with that stock"),
            ]

        def change(label: str, name: str, note: str) -> Tile:
            now, later = few(getattr(today, name)), few(after and getattr(after, name))
            if later == DASH:
                return Tile(label, now, f"{note}, today")
            return Tile(label, f"{now} → {later}", f"{note}, today and after the order")

        held = f"{sums['on_hand']:,} on hand, {sums['surplus']:,} of them surplus"
        verbs = {"buy": "buy", "transfer": "move", "deferred": "defer"}
        steps = ", ".join(f"{verb} {order[action]:,}" for action, verb in verbs.items() if order[action]).capitalize()
        notes = (
            steps,
            f"{counted(order['unpriced'], 'line')} with no price" if order["unpriced"] else "",
            f"{counted(sums['unsized'], 'line')} not sized" if sums["unsized"] else "",
        )
        return [
            Tile("Value of the stock", self.money(today.value), f"{counted(today.parts, 'part')}: {held}")
            if today.value is not None
            else Tile("Parts in stock", number(today.parts), held),
            Tile(
                "Cost of the order", self.money(order["buy_cost"]), "; ".join(filter(None, notes)) or "Nothing is short"
            )
            if order["buy_cost"] is not None
            else Tile("Spares to order", number(order["buy"]), steps),
            change(f"Lines above {stated(self.risk)} risk", "at_risk", f"Of {counted(sums['lines'], 'stock line')}"),
            change("Demands waiting for a part", "waiting", "On average"),
        ]

    def _against_the_budget(self) -> str:
        """How the stock that the order leaves stands to `budget`, and why the plan is another stock."""
        if not self.plan:
            return ""
        budget, stock = self.view.settings["spares"]["budget"], self.after or self.today or self.recommended
        name = "After the order the stock" if self.after else "Today's stock" if self.today else "The recommended stock"
        gap = (stock.value or 0) - budget
        side = f"{self.money(gap)} above" if gap > 0 else "within"
        text = (
            f"{name} is {side} the budget of {self.money(budget)}. The budget plan is a different stock: it does not "
            f"hold every line to {stated(self.risk)}, but keeps the fewest demands waiting for that money."
        )
        run_down = ((self.today and self.today.value) or 0) + (self.plan.to_buy or 0) - (self.plan.value or 0)
        if self.today and run_down >= 0.005:
            text += f" To reach it, {self.money(run_down)} of today's stock would have to run down or move."
        return text

    def stock_card(self) -> Card | None:
        """The states of the stock side by side."""
        states = {
            ("Today", "On hand or coming, and not reserved"): self.today,
            ("After the order", "Today's, and what is bought"): self.after,
            ("Recommended", f"Every line at a {stated(self.risk)} risk, with no surplus"): self.recommended,
            ("Budget plan", "The best stock for the budget"): self.plan,
        }
        rows = [vars(stock) | {"name": name, "note": note} for (name, note), stock in states.items() if stock]
        if len(rows) < 2:
            return None
        columns = (
            Column("Stock", lambda row: row["name"]),
            figure("Parts", "parts", style="minor"),
            figure(priced("Value", self.view.results), "value", style="strong"),
            figure(priced("To buy", self.view.results), "to_buy", style="minor"),
            figure(f"Lines above {stated(self.risk)}", "at_risk", style="minor"),
            figure("Demands waiting", "waiting", few),
            Column("What it is", lambda row: row["note"], "minor"),
        )
        unpriced = self.sums["unpriced"] if self.recommended.value is not None else 0
        lacking = f" The values leave out {counted(unpriced, 'line')} with no price." if unpriced else ""
        note = "A line is one part at one store."
        footnote = (self._against_the_budget() + lacking).strip()
        title = "How the stock compares" if self.recommended.value is None else "What the stock is worth"
        return Card(title, note, [table(rows, *columns)], "full", footnote)

    def order_card(self) -> Card:
        """The order's lines, with the greatest risk first. All transfers to one store are one row."""
        view, line = self.view, ["part", "location"]
        # At one store, the transfers come first.
        by = [-pl.col("risk_before"), *line, pl.col("action") != "transfer", "action"]
        same = pl.first("supplier", "cost", "extra", "risk_before", "risk_after")
        steps = (
            order_lines(view.results)
            .group_by(*line, "action")
            .agg(same, pl.sum("quantity"), pl.min("from_location"), lines=pl.len())
        )
        first = steps.sort(by).head(LINES).collect().lazy()
        stock = view.results.scan("spares").filter(BASELINE).select(*line, "on_hand", "recommended", position=_POSITION)
        rows = first.join(stock, on=line, maintain_order="left").collect().to_dicts()

        def action(row: Row) -> Cell:
            note = f"(rounded up by {row['extra']:,})" if row["extra"] else ""
            others = f" and {counted(row['lines'] - 1, 'other')}" if row["lines"] > 1 else ""
            return Cell(action_text(row) + others, note=note, tone="warn" if row["action"] == "deferred" else "")

        columns = [
            Column("Part", lambda row: view.thing("part", row["part"])),
            Column("Location", lambda row: row["location"]),
            Column("Action", action),
            figure("Quantity", "quantity", style="strong"),
            figure("On hand", "on_hand", style="minor"),
            *([figure("Position", "position", style="minor")] * any(row["position"] != row["on_hand"] for row in rows)),
            figure("Hold", "recommended", style="minor"),
            figure(priced("Cost", view.results), "cost", lambda cost: number(cost or None), "minor"),
            figure("Risk today", "risk_before", share, "minor"),
            figure("After", "risk_after", share, "minor"),
        ]
        planned = "orders" in view.results
        left_out = out_of(sum(row["lines"] for row in rows), self.order["lines"], "orders" if planned else "spares")
        export = "For a sheet to send to each supplier: fleetrel export orders.xlsx --tables orders" * planned
        return Card(
            "Order list",
            "The greatest risk comes first. Risk is the share of the time that some demand waits.",
            [table(rows, *columns)],
            "full",
            f"{left_out} {export}".strip(),
            view.more("orders", sort="-risk_before,part,location")
            if planned
            else view.more("spares", "scenario:=baseline", "to_order>0", sort="-shortage_risk"),
        )
