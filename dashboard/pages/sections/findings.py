"""What to do first."""

from ....schemas.display import duration
from ...rows import Row
from ..blocks import Card, Cell, Finding, Findings, Remarks, Tone
from ..view import View
from ..wording import out_of, words

_SHOWN = 6
_MOST = 100

# Each kind's label and tone, and the section with its evidence.
_KINDS: dict[str, tuple[str, Tone, str]] = {
    "bad_actor": ("Bad actor", "bad", "losses"),
    "worsening": ("Worsening", "bad", "time"),
    "requirement": ("Requirement", "warn", "design"),
    "short_stock": ("Short stock", "warn", "spares"),
    "common_cause": ("Fails together", "bad", "design"),
    "supply": ("Power supply", "warn", "supply"),
    "data": ("Data", "plain", "data"),
}


def _finding(view: View, row: Row, most: float) -> Finding:
    label, tone, section = _KINDS.get(row["kind"], (words(row["kind"]), "plain", "summary"))
    subject, stake = row["subject"] or "", row["downtime_h_at_stake"]
    return Finding(
        row["rank"],
        Cell(label, f"#{section}", tone=tone),
        view.device(subject) if row["kind"] == "bad_actor" else Cell(subject),
        row["text"] or "",
        Cell(duration(stake), bar=stake / most) if stake else Cell(),
    )


def card(view: View) -> Card | None:
    if "findings" not in view.results:
        return None
    title = "What to do first"
    if not (rows := view.top("findings", "rank", most=_MOST)):
        return Card(title, "", [Remarks(["Nothing stands out in this run."])], "wide")
    most = max(row["downtime_h_at_stake"] or 0 for row in rows)
    findings = [_finding(view, row, most) for row in rows]
    return Card(
        title,
        "Ranked by the downtime at stake." if most else "",
        [Findings(findings[:_SHOWN], findings[_SHOWN:])],
        "wide",
        out_of(len(rows), view.count("findings"), "findings"),
    )
