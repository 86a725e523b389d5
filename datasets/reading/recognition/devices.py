"""Which column of a log names the device."""

import re

import polars as pl

from ..header_synonyms import FALLBACK, key, matches
from ..looks import instead_of_names
from . import header_words as said
from . import value_words
from .columns import Column, share
from .proposal import GUESS, Choice, Proposal
from .vocabulary import Words

# How likely a column is to name devices, from its header and its values.
UNFIT, ROW_ID, ONCE_EACH, NAMES, CODES, PLACE, DESCRIBED, DEVICE, KNOWN = range(9)

_CODE = re.compile(r"(?=.*\d)(?=.*[^\W\d])\S+( \S+)?")
NAMES_A_DEVICE = Words(said.DEVICE, said.NAMING, said.FILLER)
_NOT_NAMES = Words(
    value_words.YES, value_words.NO, value_words.WORKING, value_words.OVER, value_words.STOPPED, value_words.BEGUN,
    value_words.PLANNED, value_words.NEGATION, value_words.MILD, value_words.SEVERE, value_words.CLOSED,
)  # fmt: skip
_ABOUT_THE_OUTAGE = Words(said.TEXT, said.FAILURE, said.TICKET, said.TIME, "title tags")
_SORTS_OF_DEVICE = Words(said.DEVICE, said.PLACE, "other")
_OF_TROUBLE = Words(value_words.STOPPED, said.FAILURE, "ok")
_COUNTS = Words("affected impacted number_of nb n *es *ts *rs")
_ONE_ASSET = Choice((), "the file is the log of one asset")


def device_rank(column: Column, table: str = "failures") -> int | None:
    """How well a run knows a column's header as the device, if it does. The lower, the better."""
    return next((match.rank for match in matches(table, column.header) if match.field == "device_id"), None)


def header_merit(column: Column) -> int | None:
    """The merit that a column's header gives it, if the header says anything."""
    if column.says(said.ATTRIBUTE) and not Words(said.AREA, NAMES_A_DEVICE).cover(column.header):
        return UNFIT
    if column.says(said.DEVICE):
        return DEVICE if NAMES_A_DEVICE.cover(column.header) else DESCRIBED
    of_place = column.says(said.PLACE) and Words(said.PLACE, said.NAMING).cover(column.header)
    if column.says(_ABOUT_THE_OUTAGE) and not of_place:
        return UNFIT
    if Words("code codigo").cover(column.header):
        return UNFIT
    if column.says(said.PLACE):
        # "Name" alone says less than "Site name".
        return PLACE if said.PLACE.in_(said.NAMING.taken_from(column.header)) else CODES
    return NAMES if column.says(said.AREA) else None


def merit(column: Column) -> int:
    """How likely a column of a log is to name its devices."""
    rows = len(column.cells)
    if (
        (rank := device_rank(column)) is not None
        and (column.distinct or not rows)
        and not instead_of_names(column.glance)
    ):
        if column.content == "measurement" and column.is_unique and rows > 2:
            return UNFIT
        if column.filled < 0.5 or (column.is_unique and rows >= 10):
            return DESCRIBED
        return KNOWN if rank < FALLBACK else DEVICE
    if column.content not in ("name", "integer") or column.filled < 0.5 or all(map(_NOT_NAMES.cover, column.counts)):
        return UNFIT
    if column.content == "integer" and column.says(_COUNTS):
        return UNFIT
    by_header = header_merit(column)
    if by_header and by_header >= DESCRIBED:
        return DESCRIBED if column.is_unique and rows >= 10 else by_header
    if column.is_unique and rows > 1:
        is_id = column.content == "integer" or Words(said.TICKET, said.NAMING).cover(column.header)
        if column.says(Words("url link uri")):
            return ROW_ID
        if by_header in (PLACE, CODES) and column.content == "name":
            return NAMES
        return ROW_ID if is_id and not column.says(Words("title label")) else UNFIT if by_header == UNFIT else ONCE_EACH
    if by_header is not None:
        return by_header if column.distinct > 1 or rows == 1 else min(by_header, ONCE_EACH)
    if column.distinct == 1 < rows or (column.content == "integer" and not column.says(said.NAMING)):
        return UNFIT
    if share(column.cells.is_in(list(filter(_OF_TROUBLE.in_, column.counts)))) > 0.5:
        return UNFIT
    coded = sum(bool(_CODE.fullmatch(value)) for value in column.counts) > 0.8 * len(column.counts)
    return CODES if coded else NAMES


def _rivals(columns: list[Column], best: int) -> list[Column]:
    """The columns that name different things. Of an id and a name for the same things, the name is kept."""

    def order(column: Column) -> tuple[float, int, bool, int]:
        internal = column.content == "integer" or column.says(Words("id key value link"))
        return -round(column.filled, 1), -column.distinct, internal, device_rank(column) or 0

    ordered = sorted(columns, key=order)
    kept: list[Column] = []
    for column in ordered:
        # Headers that name a kind of thing may nest, as a station holds lifts. The finer one is the device.
        if not any(own.determines(column) and (best >= PLACE or column.determines(own)) for own in kept):
            kept.append(column)
    return kept


def maximo_site(found: Proposal, device: Column) -> Column | None:
    """Maximo numbers assets within a site, so where there are several the site counts, even if no number is shared."""
    sites = (column for column in found.sample.values() if key(column.header) == "siteid" and column.distinct > 1)
    return next(sites, None) if key(device.header) == "assetnum" else None


def _parent(found: Proposal, device: Column) -> Column | None:
    """The site or system within which alone the devices' names are unique, if there is one."""
    parents = [
        column
        for column in found.spare()
        if Words(said.PARENT, said.NAMING, "wind solar").cover(column.header)
        and column.says(said.PARENT)
        and column is not device
        and column.filled >= 0.9 * device.filled
        and column.content in ("name", "integer")
    ]
    numbered = share(device.cells.str.contains(r"(^|\D)\d{1,4}$")) > 0.8
    shared = [column for column in parents if not device.determines(column)]
    moves = device.says(Words("vehicle* truck bus train locomotive aircraft tail vessel"))
    return min(shared, key=lambda column: column.place) if shared and numbered and not moves else None


def _overlap(spans: pl.DataFrame | None, devices: Column | None = None) -> float:
    """The share of a log's outages that begin before an earlier one, of any device or of their own, has ended."""
    if spans is None:
        return 0
    named = spans.with_columns(device=devices.cells if devices else pl.lit(""))
    ordered = named.drop_nulls().unique(["device", "start"], keep="first").sort("start")
    return share(ordered.select(pl.col("start") < pl.col("end").cum_max().shift().over("device")).to_series())


def _numbered_devices(merits: dict[Column, int], spans: pl.DataFrame | None) -> list[Column]:
    """The columns of a few recurring numbers under each of which outages, which otherwise overlap, take turns."""
    numbers = (column for column in merits if column.content == "integer" and header_merit(column) is None)
    few = (column for column in numbers if column.filled > 0.9 and 1 < column.distinct <= len(column.cells) / 4)
    return [column for column in few if _overlap(spans, column) < _overlap(spans) / 5]


def _titled_asset(found: Proposal) -> str:
    """The asset that a line above the header names, as "Turbine: Moor 1" does."""
    lines = (" ".join(title).partition(":") for title in found.heading.titles)
    return next((name.strip() for what, _, name in lines if said.DEVICE.in_(what) and NAMES_A_DEVICE.cover(what)), "")


def _one_asset(found: Proposal, doubt: str = "") -> None:
    stem = re.sub(r"(\.[A-Za-z]\w{0,7})+$", "", found.parts[0].file.name.rpartition("/")[2])
    name = re.sub("[{}]", "", _titled_asset(found) or stem).strip() or "asset"
    if len({part.file for part in found.parts}) > 1:
        found.settings["constants"] = (
            {"device_id": "{file}"},
            "Each file is one asset's log. If all are one's, name it.",
        )
        doubt = doubt or "each file is taken for an asset of its own"
    else:
        found.settings["constants"] = {"device_id": name}, "The log is that of one asset, by this name."
    if doubt:
        found.unconfirmed["device_id"] = doubt


def _take(found: Proposal, device: Column, doubt: str) -> None:
    found.take("device_id", device.header, doubt=doubt)
    sorts = [value for value in device.counts if _SORTS_OF_DEVICE.cover(value) and not re.search(r"\d", value)]
    if device.distinct > 1 and share(device.cells.is_in(sorts)) > 0.5:
        found.doubt("device_id", "its values seem to be sorts of device, and not the devices themselves")
    if site := maximo_site(found, device):
        found.take("device_id", site.header, device.header)
    elif parent := _parent(found, device):
        doubt = f'one name occurs under several values of "{parent.header}"'
        found.take("device_id", parent.header, device.header, doubt=doubt)


def merits_of(found: Proposal) -> dict[Column, int]:
    """How likely each column that is not one of the log's times is to name its devices."""
    timed = {header for name in ("failed_at", "restored_at", "duration") for header in found.columns.get(name, ())}
    merits = {column: merit(column) for header, column in found.sample.items() if header not in timed}
    # A column that only repeats a type or a cause in other words is one too.
    classes = [column for column in merits if column.says(Words(said.CLASS, said.CAUSE)) and column.is_category]
    for column in (column for column, own in merits.items() if own == NAMES and column.is_category):
        if found.rows >= 3 * column.distinct and any(column.determines(c) and c.determines(column) for c in classes):
            merits[column] = UNFIT
    return merits


def choose_device(found: Proposal, spans: pl.DataFrame | None) -> None:
    """Propose a log's `device_id`, or ask for it.

    Args:
        spans: The `start` and `end` of each row, if the log has ends.
    """
    found.columns.pop("device_id", None)
    merits = merits_of(found)
    best = max(merits.values(), default=UNFIT)
    rivals = _rivals([column for column, own in merits.items() if own == best], best) if best else []
    if best < PLACE and _titled_asset(found):
        _one_asset(found, "a line above the header names the asset, and no column does")
        return
    one_at_a_time = _overlap(spans) < 0.2
    if best <= ONCE_EACH and not one_at_a_time and (numbered := _numbered_devices(merits, spans)):
        best, rivals = NAMES, _rivals(numbered, NAMES)
    if best <= ROW_ID and one_at_a_time:
        # Free text may name devices that no column does, so then the log is not taken for one asset's unasked.
        if not any(column.content in ("name", "sentence") and not _is_label(column) for column in merits):
            _one_asset(found, "no column names a device, so the log is taken for that of one asset")
            return
        rivals = []
    if len(rivals) == 1:
        device = rivals[0]
        sure = device_rank(device) is not None or (best == DEVICE and NAMES_A_DEVICE.cover(device.header))
        doubt = "no column names devices, so each row is taken for one" if best <= ONCE_EACH else GUESS
        _take(found, device, "" if sure and best >= DESCRIBED else doubt)
        return
    named = [column for column in merits if column.content == "name" and column.filled >= 0.5]
    named = [
        column for column in named if not (column.says(said.ATTRIBUTE) or all(map(_NOT_NAMES.cover, column.counts)))
    ]
    others = [column for column, own in merits.items() if own > ROW_ID] or named
    others = [column for column in others if column not in rivals]
    offered = [*rivals, *sorted(others, key=lambda column: -merits[column])[: max(0, 6 - len(rivals))]]
    choices = [*(found.choice(column.header) for column in offered), _ONE_ASSET]
    headers = found.answer("device_id", "Which column names the device?", choices)
    if headers:
        _take(found, found.sample[headers[0]], "")
    elif headers is not None:
        _one_asset(found)


def _is_label(column: Column) -> bool:
    """Whether a column of text is known to hold something other than devices."""
    return column.distinct == 1 or merit(column) == ROW_ID or (column.is_category and not column.says(said.TEXT))
