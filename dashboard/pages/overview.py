"""The morning view: how the fleet is doing, what to do first, and then the evidence."""

import logging
import os
from collections.abc import Callable
from typing import TypeVar

from polars.exceptions import PanicException

from ...schemas.errors import BugError, FleetrelError
from .blocks import Card, Cell, Page, Remarks, Section
from .sections import changes, design, findings, headline, losses, over_time, quality, restoration, spares, supply
from .view import View
from .wording import counted

T = TypeVar("T")

_SECTIONS = (over_time.section, losses.section, restoration.section, design.section, spares.section, supply.section)


def overview(view: View) -> Page:
    """The whole run on one page.

    The tables matter more than their picture, so a part that cannot be made is reported and the rest goes on.
    """
    troubles: list[str] = []

    def attempt(part: Callable[[View], T]) -> T | None:
        try:
            return part(view)
        except (Exception, PanicException) as error:
            if os.environ.get("FLEETREL_DEBUG"):
                raise
            doing = f'the report\'s part "{part.__module__.rpartition(".")[2]}"'
            troubles.append(f"{doing}: {error}" if isinstance(error, FleetrelError) else str(BugError.of(error, doing)))
            logging.getLogger("fleetrel").warning("warning: %s", troubles[-1])
            return None

    sections = [section for part in (*_SECTIONS, quality.section) if (section := attempt(part))]
    tiles = attempt(headline.tiles)
    # With no log, the first subject that has figures makes the headline.
    if not tiles and (first := next((section for section in sections if section.tiles), None)):
        tiles, first.tiles = first.tiles, []
    cards = [attempt(findings.card), attempt(changes.card)]
    lead = attempt(headline.lead) or ""
    missing = Card("This report is incomplete", "The result tables are not affected.", [Remarks(troubles)], "full")
    summary = Section("summary", "", [missing, *cards], tiles or [])
    warnings = len(view.manifest["warnings"])
    facts = [Cell(f"{counted(warnings, 'note')} on the data", "#data", tone="warn")] if warnings else []
    return Page("Fleet reliability", [s for s in (summary, *sections) if s], lead, facts, contents=True)
