"""The page of one device: its figures, its timeline, and each outage with the log's lines behind it."""

import polars as pl
from werkzeug.exceptions import NotFound

from ...schemas.display import counted, duration, number
from ..lookup import Device, find_device
from ..pages.blocks import Card, Cell, Column, Links, Page, Section, figure, table
from ..pages.outlines import outline_card
from ..pages.view import View
from ..pages.wording import moment, words
from ..rows import Row
from ..subjects import findings
from ..subjects.history.counted import Counted, counted_outages
from ..subjects.history.explain_device import complexes_of, explain_device, figures_section, rejected_sections
from ..subjects.history.headline import measure_tiles
from ..subjects.history.spells import spells_card
from ..subjects.history.timeline import outage_remarks, row_place, uncounted_sections
from ..subjects.history.timeline_plot import KIND_TONES, timeline_plot
from ..subjects.tickets import corrections_card, corrections_of
from ..things import column_noun
from .listing import PAGE_ROWS, Listing
from .query import Query
from .things import explanation_cards, kinds_called, limit_asked, longer_lists, namesakes, no_such, thing_page

_MOST_FACTS = 20
_MOST_LINES = 5


def _facts(view: View, device: Device, history: Counted | None) -> list[Cell]:
    def attribute(name: str) -> Cell:
        level = next((level for level, names in view.manifest["levels"].items() if names == [name]), None)
        if column_noun(name) == "model":
            return view.thing("model", device.row[name], view.label(name))
        return (
            view.group(level, device.row, view.label(name)) if level else Cell(device.row[name], note=view.label(name))
        )

    facts = [attribute(name) for name in view.manifest["attributes"] if device.row[name] is not None][:_MOST_FACTS]
    down = "Down at the window's end" if history and history.stayed else "Down at the end of its time in service"
    badges = {
        Cell(down, tone="bad"): device.row["open_outages"],
        Cell("Bad actor", tone="bad"): device.rates and device.rates["bad_actor"],
        Cell("Not in the inventory", tone="warn"): view.settings.get("inventory") and not device.row["in_inventory"],
    }
    return facts + [badge for badge, holds in badges.items() if holds] + namesakes(view, device.device_id, "device")


def _lead(device: Device) -> str:
    row, expected = device.row, (device.rates or {}).get("expected_failures")
    if row["failures"] is None:
        return "This run has no log."
    said = counted(row["failures"], "failure")
    said += f" and {duration(row['downtime_h'])} of downtime" if row["downtime_h"] else ""
    return f"{said}." if expected is None else f"{said}. For such a device, {number(expected, 2)} failures are usual."


def _timeline(view: View, history: Counted) -> Card:
    note = "It was not in service in the shaded time." if history.away else ""
    return Card("Timeline", note, [timeline_plot(view, history.outages, history.away)], "full")


def _sources(view: View, device: Device, outage: Row) -> Cell:
    """An outage's first lines. If it has more, they link to the list of all."""
    lines = device.lines.filter(outage=outage["outage"])
    first = lines.head(_MOST_LINES)
    if first["end_line"].count():
        named = [row_place(line) for line in first.to_dicts()]
    else:
        files = first.group_by("file", maintain_order=True).agg("line").rows()
        named = [f"{file}, line{'s' * (len(own) > 1)} {', '.join(map(str, own))}" for file, own in files]
    if lines.height <= _MOST_LINES:
        return Cell("; ".join(named))
    link = view.link("device", id=device.device_id, outage=outage["outage"] + 1)
    return Cell(f"{'; '.join(named)} and {lines.height - _MOST_LINES:,} more", link)


def _outage_list(view: View, query: Query, device: Device, history: Counted) -> Card:
    listing, zone, outages = Listing(view, "device", query), view.settings["timezone"], history.outages
    rows = outages.reverse().slice(listing.offset(outages.height), PAGE_ROWS).to_dicts()
    is_cut = any(outages["earlier"] | outages["outlasts"]) or bool(history.away)

    def length(row: Row) -> str:
        return ("still open" if history.stayed else "never closed") if row["open"] else duration(row["duration_h"])

    columns = (
        Column("Began", lambda row: moment(row["started_at"], zone), "whole"),
        Column("Kind", lambda row: Cell(words(row["kind"]), tone=KIND_TONES[row["kind"]]), "whole"),
        Column("Length", length, "number"),
        *([figure("Counted", "counted_h", duration, "strong")] if is_cut else []),
        Column("Ended", lambda row: moment(row["ended_at"], zone), "whole minor"),
        figure("Tickets", "tickets", style="minor"),
        Column("Cause", lambda row: row["cause"], "prose"),
        Column("Incident", lambda row: view.thing("incident", row["incident_id"]), "minor"),
        Column("Source", lambda row: _sources(view, device, row), "prose minor"),
        Column("Remark", lambda row: outage_remarks(row, device.lines.filter(outage=row["outage"])), "prose"),
    )
    downtime = duration(device.row["downtime_h"])
    if outages["counted_h"].count():
        sums = f"Counted is the part within the window and its service, which adds up to {downtime}." * is_cut
    else:
        sums = f"Its {downtime} of downtime is only the observed time in service within the full outages."
    more = view.more("outages", f"device_id:={device.device_id}")
    note = f"The latest first, in {zone} time. Tickets that overlap are one outage."
    blocks = [table(rows, *columns), listing.pager(outages.height)] if rows else []
    return Card("Outages", note, blocks, "full", sums if device.row["downtime_h"] else "", more)


def _outage_page(view: View, query: Query, device: Device) -> Page:
    """Every row of the log that went into one outage. The parameter `outage` counts from the device's first, as 1."""
    place, zone = query.number("outage", 0) - 1, view.settings["timezone"]
    if not 0 <= place < device.outages.height:
        raise NotFound(f'Device "{device.device_id}" has {counted(device.outages.height, "outage")}.')
    listing, lines = Listing(view, "device", query), device.lines.filter(pl.col("outage") == place)
    rows = table(
        lines.slice(listing.offset(lines.height), PAGE_ROWS).to_dicts(),
        Column("Source", row_place),
        Column("Began", lambda row: moment(row["started_at"], zone), "whole"),
        Column("Ended", lambda row: moment(row["ended_at"], zone), "whole"),
    )
    outage = device.outages.row(place, named=True)
    lead = f"The {outage['kind']} outage from {moment(outage['started_at'], zone)} is made of "
    card = Card("Rows of the log", f"In {zone} time.", [rows, listing.pager(lines.height)], "full")
    facts = [view.device(device.device_id, "Back to")]
    return Page(device.device_id, [Section("list", "", [card])], f"{lead}{counted(lines.height, 'row')}.", facts)


def _explained(view: View, query: Query, device: Device) -> list[Card]:
    """What `explain` says of the device and the page has not drawn, and whatever other subjects say of it."""
    results, name, limit = view.results, device.device_id, limit_asked(query)
    sections = [
        figures_section(results, device),
        *uncounted_sections(device.lines, view.settings["timezone"], limit),
        *rejected_sections(results, name, limit),
    ]
    longer = longer_lists(view, "device", name, limit)
    others = [kind for kind in kinds_called("device") if kind.explain is not explain_device]
    return [outline_card(view, own, longer) for own in sections] + explanation_cards(
        view, "device", name, query, others
    )


def _complexes(view: View, device: Device) -> Card:
    names = complexes_of(view.results, device.device_id)
    links = Links([view.thing("complex", name) for name in names[:PAGE_ROWS]])
    rest = f"The first {PAGE_ROWS} of {len(names):,}." * (len(names) > PAGE_ROWS)
    return Card("Complexes that it is a member of", "", [links], "full", rest)


def device_page(view: View, query: Query) -> Page:
    """The page of the device that the parameter `id` names."""
    if not (device := find_device(view.results, query.text("id"))):
        # A device whose only rows were struck has left the fleet, but its corrections still name it.
        if corrections_of(view.results, query.text("id")).height:
            return thing_page("corrected ticket", view, query)
        raise no_such(view, "device", query.text("id"))
    if query.text("outage"):
        return _outage_page(view, query, device)
    history = counted_outages(device, view.manifest["window"]) if view.manifest["window"] else None
    tiles = measure_tiles(device.row, view.settings["confidence"], [])
    cards = [
        findings.about(view, device.device_id),
        _timeline(view, history) if history else None,
        _complexes(view, device),
        spells_card(view, device, PAGE_ROWS),
        _outage_list(view, query, device, history) if history else None,
        corrections_card(view, device.device_id),
        *_explained(view, query, device),
    ]
    return Page(device.device_id, [Section("list", "", cards, tiles)], _lead(device), _facts(view, device, history))
