"""A subject reaches the report, the summary, `diff` and `explain` through its `PRESENTATION` alone."""

import pytest

from fleetrel import api
from fleetrel.dashboard import outline
from fleetrel.dashboard.comparing import compare
from fleetrel.dashboard.explaining import explain
from fleetrel.dashboard.highlights import highlights
from fleetrel.dashboard.pages.blocks import Card, Remarks, Section
from fleetrel.dashboard.presentation import Explanation, Highlight, Presentation, names_in
from fleetrel.dashboard.report import render_report
from fleetrel.dashboard.subjects import trends
from fleetrel.schemas.results import FINDING_KINDS
from tests.pages.documents import Document, report_of


def explain_cause(results, name, limit):
    return [outline.Section(f"Cause {name}")] if name in results["outages"]["cause"] else []


def test_each_part_of_a_presentation_appears(small, monkeypatch):
    trial = Presentation(
        sections=[lambda view: Section("trial", "Trial", [Card("Tried", "", [Remarks(["It works."])])])],
        highlights=[Highlight("Trial", "outages", lambda results: "five"), Highlight("No", "spares", str)],
        comparisons=[lambda old, new, limit: [outline.Section("Tried")]],
        explanations=[Explanation("cause", explain_cause, names_in("outages", "cause"))],
    )
    monkeypatch.setattr(trends, "PRESENTATION", trial)
    assert Document(render_report(small)).sections[-3:] == ["trial", "outlook", "data"]
    assert (highlights(small)["Trial"], "No" in highlights(small)) == ("five", False)
    assert compare(small, small, 3)[-1].title == "Tried"
    assert explain(small, "Flood", 3)[-1].title == "Cause Flood"
    with pytest.raises(api.InputError, match=r'no device, group or cause "Floot"\.\nDid you mean "Flood"'):
        explain(small, "Floot", 3)


def test_cards_of_two_subjects_share_the_section_on_design(demo):
    titles = list(report_of(demo).cards)
    first = titles.index("Predicted against observed restoration time")
    assert titles[first + 1 : first + 3] == ["Complexes", "Fault search"]


def test_each_kind_of_finding_points_to_a_section_of_the_report(demo):
    assert {kind.section for kind in FINDING_KINDS.values()} <= set(report_of(demo).sections)
