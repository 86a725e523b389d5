"""Which column of an inventory names the device, and which column of a log has the same names."""

from collections.abc import Iterable

from ..header_synonyms import FALLBACK, key
from . import header_words as said
from .columns import Column
from .devices import (
    DEVICE,
    KNOWN,
    NAMES,
    NAMES_A_DEVICE,
    UNFIT,
    device_rank,
    header_merit,
    maximo_site,
    merits_of,
)
from .proposal import GUESS, Proposal


def _found_in(column: Column, listed: Column) -> float:
    """The share of a column's values that another lists. Padding with zeros is overlooked."""
    own, theirs = ({value.lstrip("0") for value in one.spellings} for one in (column, listed))
    return len(own & theirs) / max(len(own), 1)


def _identifies(inventory: Proposal, column: Column) -> list[Column] | None:
    """A column, after its parent if it needs one, if that tells the rows of a list apart."""
    if column.content not in ("name", "integer", "sentence") or column.filled < 0.9:
        return None
    if site := maximo_site(inventory, column):
        return [site, column]
    if column.distinct == column.cells.count():
        return [column]
    for parent in inventory.sample.values():
        if parent.says(said.PARENT) and inventory.cells(parent.header, column.header).is_unique().all():
            return [parent, column] if not parent.is_unique else None
    return [column] if column.is_unique else None


def link(log: Proposal, inventory: Proposal) -> tuple[list[Column], list[Column]] | None:
    """The columns of a log and of a list of things that hold the same devices, if any do."""
    keys = [own for column in inventory.sample.values() if (own := _identifies(inventory, column))]
    pairs = [
        (own, _found_in(column, listed[-1]), -len(listed), column, listed)
        for column, own in merits_of(log).items()
        for listed in keys
        # Small numbers match by chance, as those of rows do.
        if own > (NAMES if column.content == "integer" else UNFIT)
    ]
    matching = [pair for pair in pairs if pair[1] >= 0.5]
    if not matching:
        return None
    *_, column, listed = max(matching, key=lambda pair: (*pair[:3], device_rank(pair[4][-1], "inventory") is not None))
    if len(listed) == 1:
        return [column], listed
    parents = [other for other in log.sample.values() if other is not column and _found_in(other, listed[0]) >= 0.5]
    return ([parents[0], column], listed) if parents else ([column], listed[1:])


def take_linked(found: Proposal, columns: Iterable[Column]) -> None:
    """Take the device that `link` found."""
    *parents, device = columns
    sure = device_rank(device, found.table) is not None or (
        device.says(said.DEVICE) and NAMES_A_DEVICE.cover(device.header)
    )
    doubt = "" if sure else f"its values are those of the {'log' if found.table == 'inventory' else 'inventory'}"
    found.take("device_id", *(column.header for column in (*parents, device)), doubt=doubt)


def choose_listed_device(found: Proposal) -> None:
    """Propose the `device_id` of an inventory that no log helps with, or ask for it."""
    found.columns.pop("device_id", None)
    keys = {column: own for column in found.sample.values() if (own := _identifies(found, column))}

    def listed_merit(column: Column) -> tuple[int, bool]:
        rank = device_rank(column, "inventory")
        by_header = KNOWN if rank is not None and rank < FALLBACK else header_merit(column)
        # An API's `id` is a row's number in its database, as NetBox's is, and logs use the `name`.
        named = key(column.header) == "name"
        return (DEVICE if named else max(by_header or 0, NAMES if rank else 0) or int(by_header is None)), named

    known = [column for column in found.sample.values() if device_rank(column, "inventory") is not None]
    able = list(keys) or known
    best = max(map(listed_merit, able), default=None)
    rivals = [column for column in able if listed_merit(column) == best]
    if len(rivals) == 1:
        headers = [column.header for column in keys.get(rivals[0], rivals)]
        found.take("device_id", *headers, doubt="" if rivals[0] in known else GUESS)
    elif rivals:
        choices = [found.choice(*(own.header for own in keys.get(column, [column]))) for column in rivals]
        if answer := found.answer("device_id", "Which column names the device, as the logs do?", choices):
            found.take("device_id", *answer)
