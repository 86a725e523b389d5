"""The numbers and statuses of tickets, and what holds in the system that wrote them."""

import polars as pl

from ....schemas.synonyms import STATUSES, listed
from ..header_synonyms import key, without_form
from . import header_words as said
from . import value_words as means
from .columns import Column
from .proposal import GUESS, Proposal
from .vocabulary import Words

# Systems in which a ticket has one field for its device, by the header of their tickets and another of theirs.
_ONE_DEVICE_SYSTEMS = {
    "ServiceNow": ("number", "cmdbci configurationitem"),
    "Jira": ("issuekey key", "issueid issuetype created fieldscreated"),
    "Maximo": ("wonum workorder", "assetnum asset"),
    "SAP": ("qmnum notification maintenancenotification", "equnr equipment technicalobject"),
}
_NUMBERED = Words("ticket incident outage case order wo work_order chamado ocorrencia incidencia ordem orden auftrag")


def _form_free(header: str) -> str:
    return key(without_form(header))


def _tickets(found: Proposal, *headers: str) -> pl.DataFrame:
    columns = {"ticket": found.cells(*headers), "device": found.devices()}
    for name in ("failed_at", "updated_at"):
        columns[name] = found.cells(*found.columns[name]) if found.columns.get(name) else pl.Series([""] * found.rows)
    return pl.DataFrame(columns).drop_nulls("ticket")


def _numbers_tickets(found: Proposal, column: Column) -> bool:
    """Whether each value stands for one outage of a device. A code that recurs would make failures supersede others."""
    tickets = _tickets(found, column.header)
    return tickets.n_unique(["ticket", "device", "failed_at"]) <= 1.5 * tickets.n_unique(["ticket", "device"])


def choose_ticket(found: Proposal) -> None:
    """Check or propose `ticket_id`, and say whether a ticket can have only one device."""
    if (known := found.column("ticket_id")) and not _numbers_tickets(found, known):
        del found.columns["ticket_id"]
    if "ticket_id" not in found.columns:
        for column in found.spare():
            named = column.says(_NUMBERED) and Words(_NUMBERED, said.NAMING, said.FILLER).cover(column.header)
            # Rows that are numbered from 1 start again in the next file.
            if named and column.says(said.NAMING) and "1" not in column.spellings and _numbers_tickets(found, column):
                found.take("ticket_id", column.header)
                break
    if not (ticket := found.column("ticket_id")):
        return
    sites = [header for header in found.sample if key(header) == "siteid"]
    if key(ticket.header) == "wonum" and sites and found.sample[sites[0]].filled == 1:
        found.take("ticket_id", sites[0], ticket.header)  # Maximo numbers work orders within a site.
    headers = set(map(_form_free, found.sample))
    for system, (own, others) in _ONE_DEVICE_SYSTEMS.items():
        if _form_free(ticket.header) in own.split() and headers & set(others.split()) and _has_one_device_each(found):
            note = f"In {system}, a ticket that names another device has been moved to it."
            found.settings["one_device_per_ticket"] = True, note


def _has_one_device_each(found: Proposal) -> bool:
    """Whether no version of a ticket names two devices, as a report of affected devices does."""
    tickets = _tickets(found, *found.columns["ticket_id"]).with_columns(
        part=found.origins.filter(found.cells(*found.columns["ticket_id"]).is_not_null())
    )
    version = ["ticket", "updated_at", "part"]
    return tickets.n_unique([*version, "device"]) == tickets.n_unique(version)


def _statuses(column: Column) -> dict[str, str]:
    """The values that close or cancel a ticket."""
    short = [value for value in column.counts if len(value.split()) <= 3 and not means.NEGATION.in_(value)]
    closed = {value: "closed" for value in short if means.CLOSED.in_(value) and not means.PARTIAL.in_(value)}
    cancelled = [value for value in short if means.CANCELLED.in_(value)]
    return closed | dict.fromkeys(cancelled, "cancelled")


def choose_status(found: Proposal) -> None:
    """Propose `status`, with the words for closed and cancelled that a run does not know."""
    if found.columns.get("status") == []:
        return
    able = [column for column in found.spare("status") if column.is_category and _statuses(column)]
    headed = [column for column in able if column.says(said.STATUS)]
    if found.column("status") in able:
        headed = [found.column("status")]
    elif not headed and found.column("status") is None:
        able = [one for one in able if sum(one.counts[value] for value in _statuses(one)) > found.rows / 2]
        able = [column for column in able if not column.says(Words(said.TEXT, said.CAUSE))]
    elif not headed:
        return
    if not (column := next(iter(headed or able), None)):
        return
    found.take("status", column.header, doubt="" if headed else GUESS)
    for value, status in _statuses(column).items():
        if key(value) not in map(key, listed(STATUSES[status])):
            found.values.setdefault("status", {}).setdefault(status, []).append(value)
