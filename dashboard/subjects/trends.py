"""Bad actors and trends: their cards of the report, and the evidence for their findings."""

from dataclasses import replace

import polars as pl

from ...datasets.frames import column
from ...datasets.identifiers import stored_shards
from ...schemas.display import counted, duration, number, share
from ...worker.trends.names import group_names
from .. import outline
from ..pages.blocks import Block, Card, Cell, Column, Note, Section, Tone, figure, table
from ..pages.outlines import outline_table
from ..pages.view import TOP, View
from ..pages.wording import out_of, words
from ..presentation import Evidence, Presentation
from ..rows import Row
from .history import over_time
from .history.timeline_plot import timeline_plot

TONES: dict[str, Tone] = {"worsening": "bad", "improving": "good"}
_CAUSES = 3


def _chance(p_value: float | None) -> str:
    return "under 1e-300" if p_value == 0 else number(p_value, 2)


def _own(view: View, source: str, device_id: str) -> pl.LazyFrame:
    """One device's rows of a table that has a part for each batch."""
    parts = stored_shards(device_id, view.manifest["batches"])
    return pl.concat(view.results.scan(source, part) for part in parts).filter(device_id=device_id)


def bad_actors_section(view: View) -> Section | None:
    """The card of the devices that fail more than chance explains, which joins the section on downtime."""
    if not (rows := view.top("device_rates", "p_value", pl.col("bad_actor"))):
        return None
    columns = (
        Column("Device", lambda row: view.device(row["device_id"])),
        figure("Failures", "failures", style="strong"),
        figure("Usual", "expected_failures"),
        figure("Chance of so many", "p_value", _chance),
    )
    card = Card(
        "Bad actors",
        "Devices that fail more often than others of their model, the least likely by chance first.",
        [table(rows, *columns)],
        footnote=out_of(len(rows), view.count("device_rates", pl.col("bad_actor")), "device_rates"),
        more=view.more("device_rates", "bad_actor=yes", sort="p_value"),
    )
    return Section("losses", "Downtime", [card])


def _bad_actor(view: View, finding: Row) -> list[Block | None]:
    """The test, when the device failed, and of what."""
    name = finding["subject"]
    outages = _own(view, "outages", name).filter(kind="full").collect()
    test = [
        line
        for rates in _own(view, "device_rates", name).collect().to_dicts()
        for line in (
            ["Failures", number(rates["failures"]), "under its last model, and outside incidents"],
            ["Usual", number(rates["expected_failures"]), "at its peers' rate, in as much uptime"],
            ["Chance of so many", _chance(rates["p_value"]), "if it were like its peers"],
        )
    ]
    causes = outages.drop_nulls("cause").group_by("cause").agg(pl.len(), pl.sum("duration_h"))
    commonest = table(
        causes.sort("len", "cause", descending=[True, False]).head(_CAUSES).to_dicts(),
        Column("Commonest causes", lambda row: row["cause"]),
        figure("Outages", "len"),
        Column("Share", lambda row: share(row["len"] / outages.height), "number"),
        figure("Length in all", "duration_h", lambda hours: duration(hours or None)),
    )
    plot = timeline_plot(view, outages.with_columns(drawn_to="ended_at"))
    return [outline_table(view, outline.Section("", test)), plot, commonest]


def trends_section(view: View) -> Section | None:
    """The card of the groups whose failures rise or fall beyond chance, which joins the section over time."""
    changing = pl.col("trend").is_in(list(TONES))
    if not (rows := view.top("trends", "-trend,p_value", changing, most=TOP)):
        return None
    columns = (
        Column("Group", lambda row: view.group(row["level"], row, row["level"] * (row["level"] != "fleet"))),
        Column("Trend", lambda row: Cell(words(row["trend"]), tone=TONES[row["trend"]])),
        figure("First half", "early_failures"),
        figure("Second half", "late_failures"),
    )
    card = Card(
        "Trends",
        "Groups whose failures rise or fall beyond chance: those that rise first, and then the surest.",
        [table(rows, *columns)],
        "full",
        "The figures are the failures in each half of the time in service. "
        + out_of(len(rows), view.count("trends", changing), "trends"),
        view.more("trends", "trend!=none", "trend!=", sort="-trend,p_value"),
    )
    return Section("time", "Over time", [card])


def _trend_blocks(group: View) -> list[Block | None]:
    """The test of the group in view, if that found a trend."""
    if not group.count("trends"):
        return []
    rows = group.own("trends").filter(pl.col("trend").is_in(list(TONES))).collect().to_dicts()
    lines = [
        line
        for row in rows
        for line in (
            ["First half", counted(row["early_failures"], "failure"), "of the devices' time in service"],
            ["Second half", counted(row["late_failures"], "failure"), ""],
            ["Laplace's U", number(row["laplace_u"]), "positive where failures lie late"],
            ["Chance of so much", _chance(row["p_value"]), "if the failure rate were steady"],
        )
    ]
    return [outline_table(group, outline.Section("", lines))]


def trend_card(group: View) -> Card:
    """The test behind a group's trend, for its page."""
    return Card("Trend of its failures", "", _trend_blocks(group), "third")


def subject_of(group: View) -> str:
    """What a finding calls the group in view."""
    values = {group.label(name): pl.lit(value, pl.String) for name, value in group.values.items()}
    return pl.select(group_names(values)["subject"]).item()


def _worsening_group(view: View, finding: Row) -> View | None:
    """The group that a finding is about. Groups of two levels may share a name, so its sentence decides."""
    for level, attributes in view.manifest["levels"].items():
        rising = view.results.scan("trends").filter(level=level, trend="worsening")
        names = group_names({view.label(name): pl.nth(i) for i, name in enumerate(attributes)})
        said = (
            names["subject"] == finding["subject"],
            pl.lit(finding["text"]).str.contains(names["place"], literal=True),
        )
        for row in rising.select(*map(column, attributes), "level").filter(*said).head(1).collect().to_dicts():
            return replace(view, level=level, values={name: row[name] for name in attributes})
    return None


def _worsening(view: View, finding: Row) -> list[Block | None]:
    if not (group := _worsening_group(view, finding)):
        return []
    chart = over_time.chart(group, "failure_rate_per_year")
    return [*_trend_blocks(group), *([Note(f"{chart.title}. {chart.note}"), *chart.blocks] if chart else [])]


def _worsening_page(view: View, finding: Row) -> str | None:
    group = _worsening_group(view, finding)
    return view.group(group.level, group.values).link if group else None


PRESENTATION = Presentation(
    sections=[trends_section, bad_actors_section],
    evidence={
        "bad_actor": Evidence(_bad_actor, lambda view, finding: view.device(finding["subject"]).link),
        "worsening": Evidence(_worsening, _worsening_page),
    },
)
