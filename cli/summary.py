"""The one-screen summary of a run."""

from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table

from ..datasets.results import Results
from ..schemas.display import at_confidence, counted, duration, number, percent, percents, plain, share, window
from ..schemas.issue_wording import doubtful_downtime
from ..schemas.paths import LATEST
from ..schemas.shown_bounds import availability_range, mtbf_range
from .terminal import err, hanging, out

_WORST_ROWS = 6
# The subjects' lines and the worst groups share this many rows, so that more subjects make the summary no longer.
_SHARED_ROWS = 12
_LABEL_WIDTH = 14


def print_mappings(manifest: dict[str, Any]) -> None:
    """Say which header was taken for which field, where a header is not simply the field's name."""
    lines = {}
    for file in manifest["inputs"]:
        mapping = {field: " + ".join(f'"{name}"' for name in own) for field, own in file["mapping"].items() if own}
        if chosen := [f"{field} = {header}" for field, header in mapping.items() if not _names(header, field)]:
            lines.setdefault(", ".join(chosen), file["file"])
    for chosen, name in lines.items():
        err.print(plain(f"{name}: {chosen}"), style="dim", soft_wrap=True)


def _names(header: str, field: str) -> bool:
    """Whether a quoted header is a field's own name, with or without a unit."""
    units = ("", "_s", "_min", "_h", "_d", "_per_h", "_per_year", "_fit")
    return any(header == f'"{field}{unit}"' for unit in units)


def row_counts(manifest: dict[str, Any]) -> str:
    """What became of the log's rows, such as "120 read: 118 used, 2 rejected (2 bad_time)"."""
    rows = manifest["rows"]
    fates = [
        f"{count:,} {fate.replace('_', ' ')}" for fate, count in rows.items() if count or fate in ("used", "rejected")
    ]
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in manifest["rejected"]["reasons"].items())
    return f"{fates[0]}: {', '.join(fates[1:])}{f' ({reasons})' if reasons else ''}" if rows["read"] else "none read"


def _figures(manifest: dict[str, Any]) -> dict[str, str]:
    fleet = manifest["summary"]["fleet"] or {}
    lines = {"Run": manifest["run_id"] + (f", {window(manifest)}" if manifest["window"] else "")}
    if "failures" not in fleet:
        return lines | ({"Fleet": f"{counted(fleet['devices'], 'device')}, with no log"} if fleet else {})
    lines |= {
        "Rows": row_counts(manifest),
        "Fleet": f"{counted(fleet['devices'], 'device')}, {counted(fleet['failures'], 'failure')}",
    }
    if "availability" in fleet:
        lines["Fleet"] += f", {fleet['open_outages']:,} still open"
        spread = f"median {duration(fleet['mttr_p50_h'])}, 9 in 10 within {duration(fleet['mttr_p90_h'])}"
        lines["MTTR"] = f"{duration(fleet['mttr_h'])} ({spread})" if fleet["restorations"] else "nothing was restored"
    lower, upper = mtbf_range(fleet)
    bounds = f"{number(lower)} to {duration(upper)}"
    confidence = at_confidence(manifest["settings"]["confidence"])
    if fleet["failures"]:
        lines["MTBF"] = f"{duration(fleet['mtbf_h'])} ({bounds} {confidence})"
    else:
        lines["MTBF"] = f"over {duration(lower)} {confidence}"
    if "availability" in fleet:
        lines["Availability"] = percent(fleet["availability"])
        planned = f"{percent(fleet['operational_availability'])} with planned work" if fleet["planned_h"] else ""
        if remarks := "; ".join(filter(None, [availability_range(fleet), planned])):
            lines["Availability"] += f" ({remarks})"
        if fleet.get("unobserved_h"):
            lines["Availability"] += (
                f"; {share(fleet['unobserved_h'] / fleet['exposure_h'])} of the time was unobserved"
            )
    return lines


def _worst(rows: list[dict[str, Any]], most: int) -> Table:
    """The worst groups of each level: at least one, and otherwise no more than `most` in all."""
    levels = list(dict.fromkeys(row["level"] for row in rows))
    each = max(1, most // len(levels))
    shown = [row for level in levels for row in [own for own in rows if own["level"] == level][:each]]
    columns = {"Devices": ("devices", number), "Failures": ("failures", number)}
    if "availability" in rows[0]:
        columns |= {
            "MTTR": ("mttr_h", duration),
            "Availability": ("availability", percents(row["availability"] for row in shown).get),
        }
    else:
        columns |= {"Failures a year": ("failure_rate_per_year", number)}
    table = Table("Worst groups", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in columns:
        table.add_column(header, justify="right", no_wrap=True)
    for row in shown:
        table.add_row(plain(f"{row['level']} {row['group']}"), *(show(row[name]) for name, show in columns.values()))
    return table


def _near(address: str) -> str:
    """An address relative to the working folder, if it is inside it."""
    inside = Path(address).is_relative_to(Path.cwd())
    return str(Path(address).relative_to(Path.cwd())) if inside else address


def _places(results: Results) -> dict[str, str]:
    store, folder = results.store, results.folder
    if store.folder and (store.folder / "latest").is_symlink() and store.get_json(LATEST) == {"run_id": results.run_id}:
        folder = store.locate("latest")
    filled = [name for name in results if results.rows(name)]
    if results.report:
        return {"Results": f"{_near(folder)}/report.html (and {counted(len(filled), 'table')} beside it)"}
    names = ", ".join(filled) if len(filled) <= 8 else f"{len(filled)} tables"
    return {"Results": f"{_near(folder)} ({names or 'all empty'})"}


def _print_lines(lines: dict[str, str]) -> None:
    for label, text in lines.items():
        out.print(f"{label:<{_LABEL_WIDTH}}", style="bold", end="")
        out.print(hanging(plain(text), _LABEL_WIDTH), soft_wrap=True)


def print_summary(results: Results) -> None:
    """Print a run's headline figures, each subject's line, the worst groups, and where the results are."""
    doubt = {"In doubt": text} if (text := doubtful_downtime(results.manifest)) else {}
    highlights = results.manifest["summary"]["highlights"]
    _print_lines(_figures(results.manifest) | doubt | highlights)
    if worst := results.manifest["summary"]["worst"]:
        out.print()
        out.print(_worst(worst, min(_WORST_ROWS, _SHARED_ROWS - len(highlights))))
        out.print()
    _print_lines(_places(results))
