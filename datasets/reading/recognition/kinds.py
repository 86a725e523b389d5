"""Which rows of a log are planned work or partial failures."""

import re
from dataclasses import dataclass, field
from itertools import product

from ....schemas.inputs import KINDS
from ..text import listing
from . import header_words as said
from . import value_words as means
from .columns import Column, share
from .proposal import GUESS, Proposal
from .vocabulary import Words

_MOST_COMBINATIONS, _MOST_WORDS = 40, 6
_MILD = Words(means.MILD, means.OF_SEVERITY)
_SEVERITIES = Words(_MILD, means.SEVERE, "not classified")
_OF_WORK = Words("worktype work_type wo_type order_type job_type maintenance_type issue_type ticket_type")
_DENIES_PLANNED = Words(means.NEGATION, "fail* fault*")
_OF_KINDS = Words(said.CLASS, said.SEVERITY, said.STATUS, means.PLANNED, "worktype")


@dataclass
class _Marks:
    """The kind of each value of a column that is no full failure, and that of each value that may be none."""

    column: Column
    sure: dict[str, str] = field(default_factory=dict)
    possible: dict[str, str] = field(default_factory=dict)

    def rows(self, marks: dict[str, str]) -> int:
        return sum(self.column.counts[value] for value in marks)


def _holds_severities(column: Column) -> bool:
    return share(column.cells.is_in(list(filter(_SEVERITIES.cover, column.counts)))) >= 0.8


def _marks(column: Column) -> _Marks:
    found = _Marks(column)
    graded = column.says(Words(said.SEVERITY, said.STATUS, said.CLASS)) or _holds_severities(column)
    flags_planned = column.says(means.PLANNED) and not column.says(means.NEGATION)
    flags_unplanned = column.says(Words("unplanned unscheduled forced"))
    # A ticket that is "Scheduled" waits for its repair.
    of_tickets = any(Words(means.CLOSED, "open new").cover(value) for value in column.counts)
    for value in column.counts:
        yes, no = value == "1" or means.YES.cover(value), value == "0" or means.NO.cover(value)
        if (flags_planned and yes) or (flags_unplanned and no):
            found.sure[value] = "planned"
        elif means.NEGATION.in_(value) or len(value.split()) > _MOST_WORDS:
            continue
        elif re.fullmatch(r"(?i)pm ?\d+", value):
            found.possible[value] = "planned"  # In SAP, PM is plant maintenance, and PM01 is usually a repair.
        elif means.PLANNED.in_(value) and not of_tickets and not column.says(said.CALENDAR):
            found.sure[value] = "planned"
        elif means.PARTIAL.in_(value) and not of_tickets:
            found.sure[value] = "partial"
        elif graded and means.MILD.in_(value) and _MILD.cover(value):
            # A ticket of minor priority may still be a full outage, of a device that matters little.
            (found.possible if column.says(said.PRIORITY) else found.sure)[value] = "partial"
        elif means.PERHAPS_PLANNED.in_(value):
            (found.sure if column.says(said.SEVERITY) else found.possible)[value] = "planned"
        elif column.says(Words("sever* важност* важлив*")) and means.MIDDLING.cover(value):
            found.possible[value] = "partial"
    if column.says(_OF_WORK) and (found.sure or any(map(means.CORRECTIVE.in_, column.counts))):
        # Among work orders, what is not a repair is seldom a failure.
        unmarked = (value for value in column.counts if value not in found.sure and not means.CORRECTIVE.in_(value))
        found.possible = dict.fromkeys(unmarked, "planned") | found.possible
    return found


def _by_kind(marks: dict[str, str]) -> dict[str, list[str]]:
    kinds = {kind: [value for value, own in marks.items() if own == kind] for kind in ("planned", "partial")}
    return {kind: values for kind, values in kinds.items() if values}


def _combined(first: _Marks, second: _Marks) -> dict[str, str]:
    """The kinds of two columns read as one. Planned work is planned, however little of the device it stops."""
    kinds = {
        f"{one} {other}": {first.sure.get(one), second.sure.get(other)}
        for one, other in product(first.column.counts, second.column.counts)
    }
    return {pair: "planned" if "planned" in own else "partial" for pair, own in kinds.items() if own != {None}}


def _adds_to(other: _Marks, best: _Marks) -> bool:
    """Whether a column marks rows that the best one leaves as full failures."""
    marked = other.column.cells.is_in([*other.sure, *other.possible])
    return bool((marked & ~best.column.cells.is_in([*best.sure, *best.possible]).fill_null(False)).any())


def _is_about_outages(column: Column) -> bool:
    """Whether a column's header leaves room for kinds of outage. "Maintenance" is a team too, and "Standby" a pump."""
    if column.says(said.PERSON) or (column.says(said.DEVICE) and not column.says(said.STATUS)):
        return False
    return column.says(said.CLASS) or not column.says(said.TEXT)


def doubt_planned_causes(found: Proposal) -> None:
    """Say so where a long list of causes or types, too long to give `kind`, has one that is plainly planned work."""
    named = (column for column in found.spare("cause") if column.says(Words(said.CAUSE, said.CLASS)))
    for column in (column for column in named if not column.is_category and _is_about_outages(column)):
        short = (value for value in column.counts if len(value.split()) <= 4 and not _DENIES_PLANNED.in_(value))
        counted = column.cells
        if found.columns.get("kind"):
            kinds = found.cells(*found.columns["kind"], separator=" ").fill_null("")
            counted = counted.filter(~kinds.is_in(["planned", *found.values.get("kind", {}).get("planned", [])]))
        if planned := [value for value in short if means.PLANNED.in_(value) and value in counted]:
            found.doubt("kind", f'rows whose "{column.header}" is {listing(planned, 3)} count as full failures')


def doubt_deratings(found: Proposal) -> None:
    """Say so where a plant keeps some of its capacity during an outage."""
    for column in found.spare():
        left = column.says(Words("remaining available avail")) and column.says(Words("capacity mw kw power"))
        if left and column.content in ("integer", "measurement") and (column.numbers > 0).any():
            found.doubt("kind", f'rows with some "{column.header}" count as full failures, and may be partial')


def choose_kind(found: Proposal) -> None:
    """Propose `kind` and its values, from a column of a few short categories."""
    columns = [column for column in found.spare("kind", "cause", "status", "priority") if column.is_category]
    marked = [_marks(column) for column in columns if _is_about_outages(column)]
    marked = [marks for marks in marked if marks.sure or (marks.possible and marks.column.filled >= 0.5)]
    if not marked:
        return
    marked.sort(key=lambda marks: (not marks.sure, not marks.column.says(_OF_KINDS), -marks.rows(marks.sure)))
    best, others = marked[0], [other for other in marked[1:] if _adds_to(other, marked[0])]
    headers, sure, possible = [best.column.header], best.sure, best.possible
    for other in others[:1]:
        whole = best.column.filled == other.column.filled == 1
        if other.sure and whole and best.column.distinct * other.column.distinct <= _MOST_COMBINATIONS:
            headers, sure = [*headers, other.column.header], _combined(best, other)
            others = [marks for marks in (best, *others) if marks.possible or marks not in (best, other)]
            possible = {}
    doubt = ""
    if possible:
        doubt = f"rows with {listing(list(possible), 3)} count as full failures, and may be none"
    elif others:
        value = next(iter(others[0].possible or others[0].sure))
        doubt = f'rows whose "{others[0].column.header}" is "{value}" count as full failures, and may be none'
    elif best.rows(best.sure) == found.rows:
        doubt = "with these values, no row is a full failure"
    elif not best.column.says(Words(_OF_KINDS, said.CAUSE)):
        doubt = GUESS
    found.take("kind", *headers, doubt=doubt)
    found.values["kind"] = _by_kind({value: kind for value, kind in sure.items() if value.lower() not in KINDS})
    found.hints["kind"] = _by_kind(possible)
