"""The ranked list of findings: what to do first."""

import math
import textwrap
from itertools import accumulate

from ...datasets.results import Results
from ...schemas.display import duration
from ...schemas.findings import FindingKind
from ...schemas.results import FINDING_KINDS
from ..outline import Section, more
from ..pages.attempts import Attempts
from ..pages.blocks import Card, Cell, Finding, Findings, Links, Remarks
from ..pages.blocks import Section as PageSection
from ..pages.evidence import evidence_blocks, evidence_page
from ..pages.view import View
from ..pages.wording import out_of, words
from ..presentation import Evidence, Highlight, Presentation
from ..pressing_issues import pressing_issues
from ..rows import Row, named
from .data_issues import evidence as data_evidence

# The list is folded after the findings that fit the first screen, which has about so many lines of so many characters.
_SCREEN_LINES, _LINE_LENGTH = 24, 90
_FEWEST_SHOWN = 3
_MOST = 100
_FINDING_LENGTH = 150


def _kind(row: Row) -> FindingKind:
    # A run of a later version may have kinds that this one does not know.
    return FINDING_KINDS.get(row["kind"]) or FindingKind(words(row["kind"]), "plain", "summary", precedence=0)


def _finding(row: Row, most: float, link: str | None) -> Finding:
    kind, stake = _kind(row), row["downtime_h_at_stake"]
    bar = Cell(duration(stake), bar=stake / most) if stake else Cell()
    badge, subject = Cell(kind.label, link, tone=kind.tone), Cell(row["subject"] or "", link)
    return Finding(row["rank"], badge, subject, row["text"] or "", bar, evidence=link)


def _folded(findings: list[Finding]) -> Findings:
    """Each finding takes two lines for its title and margins, and those of its text."""
    ends = accumulate(2 + math.ceil(len(finding.text) / _LINE_LENGTH) for finding in findings)
    shown = max(_FEWEST_SHOWN, sum(end <= _SCREEN_LINES for end in ends))
    return Findings(findings[:shown], findings[shown:])


def _evidence_card(attempt: Attempts, row: Row, sections: list[PageSection]) -> Card:
    kind = _kind(row)
    related = (Cell(f"See also: {own.title}", f"#{own.id}") for own in sections if own.id == kind.section)
    links = Links([Cell("Back to the findings", "#summary"), *related])
    figures = attempt(lambda view: evidence_blocks(view, row)) or []
    title = f"{row['rank']}. {row['subject'] or ''}: {kind.label.lower()}"
    blocks = [Remarks([row["text"] or ""]), *figures, links]
    return Card(title, "", blocks, "half", id=f"finding-{row['rank']}")


def with_evidence(attempt: Attempts, sections: list[PageSection]) -> tuple[Card | None, PageSection | None]:
    """The card "What to do first", and the section with the evidence of those findings that have no live page.

    Evidence that cannot be drawn costs only its own card. `sections` are the page's others, which the cards link to.
    """
    view = attempt.view
    if "findings" not in view.results:
        return None, None
    title = "What to do first"
    if not (rows := view.top("findings", "rank", most=_MOST)):
        return Card(title, "", [Remarks(["Nothing stands out in this run."])], "wide"), None
    most = max(row["downtime_h_at_stake"] or 0 for row in rows)
    pages = [attempt(lambda view, row=row: evidence_page(view, row)) for row in rows]
    findings = [_finding(row, most, page or f"#finding-{row['rank']}") for row, page in zip(rows, pages, strict=True)]
    listed = Card(
        title,
        "Ranked by the downtime at stake." if most else "",
        [_folded(findings)],
        "wide",
        out_of(len(rows), view.count("findings"), "findings"),
    )
    cards = [_evidence_card(attempt, row, sections) for row, page in zip(rows, pages, strict=True) if not page]
    return listed, PageSection(
        "evidence", "Evidence", cards, note="The figures behind each finding. The first six are printed."
    )


def about(view: View, name: str) -> Card | None:
    """The card of the findings that have this subject, for its page."""
    rows = named(view.results, "findings", "subject", name).sort("rank").to_dicts()
    most = max((row["downtime_h_at_stake"] or 0 for row in rows), default=0)
    findings = [_finding(row, most, None) for row in rows]
    return Card("Findings", "", [Findings(findings, [])], "full") if findings else None


def _highlight(results: Results) -> str:
    """The first finding that the terminal has not just printed as a warning."""
    texts, warned = results["findings"]["text"], {row["text"] for row in pressing_issues(results.manifest)}
    for rank, text in enumerate(texts, start=1):
        if text not in warned:
            which = "The first" if rank == 1 else f"Number {rank}"
            return f"{which} of {len(texts):,}: {text}" if len(texts) > 1 else text
    return ""


def _compare(old: Results, new: Results, limit: int) -> list[Section]:
    """The findings that came and went, each in order of rank. One about the same thing is the same finding."""
    if "findings" not in old or "findings" not in new:
        return []
    sections = []
    for title, own, other in (("New findings", new, old), ("Findings that are no longer listed", old, new)):
        alone = own["findings"].join(other["findings"], on=["kind", "subject"], how="anti", nulls_equal=True)
        texts = alone.sort("rank")["text"].head(limit)
        if rows := [[textwrap.shorten(text, _FINDING_LENGTH, placeholder=" …")] for text in texts]:
            sections.append(Section(title, rows, remark=more(alone.height, limit)))
    return sections


PRESENTATION = Presentation(
    highlights=[Highlight("Findings", "findings", _highlight)],
    comparisons=[_compare],
    evidence={"data": Evidence(data_evidence)},
)
