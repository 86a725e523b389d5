"""Findings about stock that is short, with what the order does about it, and about shelves that await a delivery."""

import polars as pl

from ...schemas.display import counted, duration, money, share
from ...schemas.findings import Finding
from ...schemas.settings.spares import BASELINE
from ...schemas.units import HOURS_PER_YEAR
from ..findings.finding import Row, describe, leading, span_h
from ..numerics.arguments import ROUNDING
from ..numerics.exact_sums import MILLIONTHS, exact_sum, sorted_sum
from ..runtime.job import Job
from .inputs import FLEET, STOCK_COUNTS

_SHORT = pl.col("to_order") > 0
_AWAITED = (pl.col("on_hand") <= pl.col("reserved")) & (pl.col("on_order") + pl.col("in_repair") > 0)


def _with_own_share(stock: pl.DataFrame) -> pl.DataFrame:
    """Add `own`, the share of a store's demand that comes from its own devices and not from the stores below it.

    Only that share of a depot's backorders are devices that wait. The rest show in the backorders of its sites.
    """
    demand, below = pl.col("demand_per_year"), pl.col("below")
    sites = stock.drop_nulls("depot").group_by("part", location="depot").agg(below=sorted_sum(demand))
    own = pl.when(below.is_null()).then(1.0).when(demand > below * (1 + ROUNDING)).then(1 - below / demand)
    return stock.join(sites, ["part", "location"], how="left").with_columns(own=own.otherwise(0.0))


def _by_part(rows: pl.DataFrame, named: pl.Expr, waiting: pl.Expr, by: str) -> pl.DataFrame:
    """Sum the hours of `waiting` by part, count the `named` stores, and keep the one of them with the greatest `by`."""
    worst = pl.struct(by, "location", *STOCK_COUNTS, "recommended", awaited=_AWAITED).filter(named).sort().last()
    rows = rows.with_columns(waiting=waiting * pl.col("own"))
    return rows.group_by("part").agg(MILLIONTHS.column_sum(pl.col("waiting")), stores=named.sum(), worst=worst)


def _short_parts(stock: pl.DataFrame, span: float) -> pl.DataFrame:
    """Sum up the stores that are short, and the sites of the depots that are."""
    depots = stock.filter(_SHORT, "is_depot").select("part", depot="location", depot_short=True)
    rows = stock.join(depots, ["part", "depot"], how="left").filter(_SHORT | pl.col("depot_short"))
    return _by_part(rows, _SHORT, pl.col("backorders") * span, "shortage_risk")


def _empty_shelves(stock: pl.DataFrame) -> pl.DataFrame:
    """Sum up the stores that have enough coming, and nothing free until then. It may take a whole lead time."""
    rows = stock.filter(_AWAITED, ~_SHORT, pl.col("demand_per_year") > 0)
    waiting = pl.col("demand_per_year") * pl.col("lead_time_h") ** 2 * (0.5 / HOURS_PER_YEAR)
    return _by_part(rows, ~_SHORT, waiting, "demand_per_year")


def _leading_parts(shards: list[pl.DataFrame]) -> pl.DataFrame:
    parts = pl.concat(shards).group_by("part").agg(pl.exclude("worst").sum(), pl.col("worst").sort().last())
    return leading(parts.with_columns(subject="part", stake=MILLIONTHS.value(pl.col("waiting"))))


def _where(row: Row, which: str) -> str:
    """The words that name a part's worst store. A fleet with one store needs none."""
    location = row["worst"]["location"]
    if row["stores"] > 1:
        return f" in {row['stores']:,} stores, and {which} at {location}"
    return "" if location == FLEET else f" at {location}"


def _held(store: Row) -> str:
    """A store's counts, such as "2 on hand and 3 on order"."""
    *first, last = (
        f"{store[name]:,} {name.replace('_', ' ')}" for name in STOCK_COUNTS if store[name] or name == "on_hand"
    )
    return f"{', '.join(first)} and {last}" if first else last


def _remedy(lines: pl.DataFrame, stores: int, currency: str | None) -> str:
    """What one part's lines of `orders` come to, such as "Move 6 from South, and order 6, for 2,400."."""
    moved, bought, deferred = (lines.filter(action=action) for action in ("transfer", "buy", "deferred"))

    def price(own: pl.DataFrame, words: str) -> str:
        cost = exact_sum(own["cost"].drop_nulls())
        return f", {words} {money(cost, currency)}" if cost else ""

    steps = []
    if moved.height:
        donors, takers = (moved[name].unique().sort().to_list() for name in ("from_location", "location"))
        source = " and ".join(donors) if len(donors) <= 2 else counted(len(donors), "other store")
        target = f" to {takers[0]}" if stores > 1 and len(takers) == 1 else ""
        steps.append(f"move {moved['quantity'].sum():,} from {source}{target}")
    if bought.height:
        rounded = (
            f" ({extra:,} more than needed, as the supplier sells no fewer)" if (extra := bought["extra"].sum()) else ""
        )
        steps.append(f"order {bought['quantity'].sum():,}{rounded}{price(bought, 'for')}")
    text = ", and ".join(steps)
    sentences = [f"{text[0].upper()}{text[1:]}."] if steps else []
    if deferred.height:
        sentences.append(f"The order budget leaves {deferred['quantity'].sum():,} unbought{price(deferred, 'worth')}.")
    return " ".join(sentences)


def _describe_short(job: Job, parts: pl.DataFrame) -> list[Finding]:
    named = pl.col("part").is_in(parts["part"].implode())
    orders = pl.concat(own.filter(named) for own in job.each_result("orders"))

    def text(row: Row) -> str:
        worst = row["worst"]
        empty = " The shelf is empty until a delivery comes." if worst["awaited"] else ""
        cost = f" Devices can be expected to wait {duration(row['stake'])} for it in all." if row["stake"] else ""
        return (
            f"Part {row['part']} is short{_where(row, 'worst')}: {_held(worst)} where {worst['recommended']:,} "
            f"{'is' if worst['recommended'] == 1 else 'are'} recommended, so the risk of shortage is "
            f"{share(worst['shortage_risk'])}.{empty}{cost} "
            + _remedy(orders.filter(part=row["part"]), row["stores"], job.settings.spares.currency)
        )

    return describe("short_stock", parts, text, "spares")


def _empty_text(row: Row) -> str:
    wait = duration(row["stake"])
    cost = f" If it takes a whole lead time, devices can be expected to wait {wait} in all." if row["stake"] else ""
    return (
        f"The shelf of part {row['part']} is empty until a delivery comes{_where(row, 'most in demand')}: "
        f"{_held(row['worst'])}.{cost} Enough is on its way, so hasten it rather than order more."
    )


def short_stock(job: Job) -> list[Finding]:
    """Find the parts whose position is below the recommended stock, and those that are not on the shelf yet."""
    if not job.settings.stock:
        return []
    short, empty = [], []
    for shard in job.each_result("spares"):
        stock = _with_own_share(shard.filter(scenario=BASELINE))
        short.append(_short_parts(stock, span_h(job)))
        empty.append(_empty_shelves(stock))
    return [
        *_describe_short(job, _leading_parts(short)),
        *describe("short_stock", _leading_parts(empty), _empty_text, "spares"),
    ]
