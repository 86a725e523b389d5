"""The report and the live front page: headline figures, findings, and then each subject's sections."""

from ...schemas.display import counted
from ...schemas.issue_wording import doubtful_downtime
from ..presentation import presentations
from ..subjects import findings
from ..subjects.history import changes, headline
from .attempts import Attempts
from .blocks import Cell, Page, Section
from .view import View

TITLE = "Fleet reliability"


def _sections(attempt: Attempts) -> list[Section]:
    """The subjects' sections that have something to show. Those with the same id are joined, where the first stood."""
    subjects = presentations()
    parts = [part for subject in subjects for part in subject.sections]
    parts += [part for subject in subjects for part in subject.closing_sections]
    joined: dict[str, Section] = {}
    for section in map(attempt, parts):
        if section is not None and (first := joined.setdefault(section.id, section)) is not section:
            first.cards, first.tiles = [*first.cards, *section.cards], [*first.tiles, *section.tiles]
    return list(filter(None, joined.values()))


def overview(view: View) -> Page:
    """The whole run on one page."""
    attempt = Attempts(view)
    sections = _sections(attempt)
    lead, tiles = attempt(headline.lead), attempt(headline.tiles)
    # With no log, the first subject that has figures makes the headline.
    if not tiles and (first := next((section for section in sections if section.tiles), None)):
        tiles, first.tiles = first.tiles, []
    listed, evidence = attempt(lambda _: findings.with_evidence(attempt, sections)) or (None, None)
    cards = [listed, attempt(changes.card)]
    summary = Section("summary", "", [attempt.failures_card, *cards], tiles or [])
    warnings = len(view.manifest["warnings"])
    facts = [Cell(f"{counted(warnings, 'note')} on the data", "#data", tone="warn")] if warnings else []
    facts += [Cell(doubt, "#data")] if (doubt := doubtful_downtime(view.manifest)) else []
    return Page(TITLE, list(filter(None, [summary, *sections, evidence])), lead or "", facts, contents=True)
