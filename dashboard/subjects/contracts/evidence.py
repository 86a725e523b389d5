"""The evidence for a finding about a service level: the periods in doubt, and the outages of the latest."""

import polars as pl

from ....schemas.display import BLANK, duration
from ....schemas.service_levels import RUNNING_OUT
from ....schemas.settings.contracts import WHOLE_SERVICE
from ...pages.blocks import Block, Column, Note, figure, table
from ...pages.evidence import EVIDENCE_ROWS
from ...pages.view import View
from ...rows import Row
from .service import Service
from .terms import contracts_of, verdict


def _service(view: View, finding: Row) -> Service | None:
    """A finding's subject is a service or a contract of one service, and its sentence quotes the contract."""
    for name, terms in contracts_of(view.results).items():
        if finding["text"].startswith((f'Contract "{name}" ', f'Under contract "{name}", ')):
            own = None if finding["subject"] == BLANK else finding["subject"]
            return Service(view.results, terms, own if terms.for_each else WHOLE_SERVICE)
    return None


def page(view: View, finding: Row) -> str | None:
    """The address of the page of the service, or of its contract."""
    service = _service(view, finding)
    return service and view.thing("service" if service.terms.for_each else "contract", finding["subject"]).link


def _periods_in_doubt(service: Service) -> list[Row]:
    short = ~pl.col("complete") & (pl.col("downtime_h") > RUNNING_OUT * pl.col("budget_h"))
    return service.levels().filter(~pl.col("met") | short).tail(EVIDENCE_ROWS).reverse().to_dicts()


def _evidence(view: View) -> dict[int, tuple[Service, list[Row], pl.DataFrame]]:
    """By each finding's rank: its service, the periods in doubt, and the outages of the latest.

    A service's outages lie in every part of a large table, so those of all the findings are read in one pass.
    """
    findings = view.results.scan("findings").filter(kind="service_level").collect().to_dicts()
    services = {row["rank"]: service for row in findings if (service := _service(view, row))}
    if not (periods := {rank: rows for rank, own in services.items() if (rows := _periods_in_doubt(own))}):
        return {}
    keys = [rows[0] for rows in periods.values()]
    names = ("contract", "service", "period")
    wanted = (pl.col(name).is_in([key[name] for key in keys], nulls_equal=True) for name in names)
    outages = view.results.scan("service_times").filter(*wanted, reason="outage").collect()
    return {
        rank: (services[rank], rows, outages.filter(pl.col(name).eq_missing(rows[0][name]) for name in names))
        for rank, rows in periods.items()
    }


def blocks(view: View, finding: Row) -> list[Block | None]:
    """The latest periods that were missed or are short of budget, and the longest outages of the last of them."""
    if "service_level" not in view.kept:
        view.kept["service_level"] = _evidence(view)
    if finding["rank"] not in view.kept["service_level"]:
        return []
    service, rows, counted = view.kept["service_level"][finding["rank"]]
    terms = service.terms
    periods = table(
        rows,
        Column("Period", terms.period_label),
        Column("Availability", lambda row: terms.achieved(row["availability"]), "number"),
        figure("Down", "downtime_h", duration),
        figure("Allowed", "budget_h", duration),
        Column("Result", verdict),
    )
    longest = counted.lazy().sort(-pl.col("counted_h"), "started_at", "name").head(EVIDENCE_ROWS)
    outages = table(
        longest.collect().to_dicts(),
        Column("Complex" if service.is_complex else "Device", lambda row: row["name"]),
        Column("From", lambda row: terms.moment(row["started_at"]), "whole"),
        figure("Counted", "counted_h", duration),
    )
    return [periods, Note(f"The longest outages that counted in {terms.period_label(rows[0])}:"), outages]
