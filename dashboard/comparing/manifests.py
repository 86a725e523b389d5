"""Changes that the manifests show: inputs, settings and headline figures."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from ...schemas.display import DASH, counted, duration, number, percent
from ...schemas.settings.fleet import Settings
from ..outline import Section, more

Manifest = dict[str, Any]
Show = Callable[[Any], str]

_HEADLINES: dict[str, tuple[str, Show]] = {
    "devices": ("Devices", number),
    "failures": ("Failures", number),
    "open_outages": ("Still open", number),
    "downtime_h": ("Downtime", duration),
    "mttr_h": ("MTTR", duration),
    "mtbf_h": ("MTBF", duration),
    "availability": ("Availability", percent),
    "rejected": ("Rejected rows", number),
}


def shift(old: Any, new: Any, show: Show) -> str:
    """Format a change as "old → new", or as one value if both look the same."""
    return show(new) if show(old) == show(new) else f"{show(old)} → {show(new)}"


def signed(old: float | None, new: float | None, show: Show) -> str:
    """The difference between two values. That of two shares is in percentage points."""
    if old is None or new is None or old == new:
        return ""
    size = f"{number(abs(new - old) * 100, 2)} points" if show is percent else show(abs(new - old))
    return f"{'+' if new > old else '−'}{size}"


def _file_change(old: dict[str, Any] | None, new: dict[str, Any] | None) -> str:
    if old and new:
        rows = f"{old['rows']:,} → " * (old["rows"] != new["rows"]) + counted(new["rows"], "row")
        return f"{'changed' if old['checksum'] != new['checksum'] else 'columns matched differently'}, {rows}"
    return f"{'new' if new else 'gone'}, {counted((new or old or {})['rows'], 'row')}"


def compare_inputs(old: Manifest, new: Manifest, limit: int) -> list[Section]:
    """The input files that are new, gone or changed, by the greatest change in rows first."""
    before, after = ({(file["table"], file["file"]): file for file in run["inputs"]} for run in (old, new))

    def both(key: tuple[str, str], fact: str, absent: Any = None) -> tuple[Any, Any]:
        return before.get(key, {}).get(fact, absent), after.get(key, {}).get(fact, absent)

    changed = [key for key in before | after if any(a != b for a, b in (both(key, "checksum"), both(key, "mapping")))]
    changed.sort(key=lambda key: (min(rows := both(key, "rows", 0)) - max(rows), key))
    rows = [[*key, _file_change(before.get(key), after.get(key))] for key in changed[:limit]]
    return [Section("Inputs", rows, remark=more(len(changed), limit))] if rows else []


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if key in ("scenarios", "contracts") and not prefix:
            value = {entry["name"]: entry for entry in value}
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value != []:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def compare_settings(old: Manifest, new: Manifest) -> list[Section]:
    """Every setting that differs, but for the window, which is shown with the runs."""
    before, after = (dict(_flat(run["settings"])) | {"fleetrel version": run["version"]} for run in (old, new))
    # A setting that only one of two versions has is no change while it keeps its default.
    defaults = dict(_flat(Settings().public()))
    same = [key for key in before | after if before.get(key, defaults.get(key)) == after.get(key, defaults.get(key))]
    changed = [key for key in before | after if key not in (*same, "from", "to")]
    rows = [[key, shift(before.get(key, DASH), after.get(key, DASH), str)] for key in changed]
    return [Section("Settings", rows)] if rows else []


def compare_headlines(old: Manifest, new: Manifest) -> list[Section]:
    """The fleet's headline figures that differ between two runs, each with its change."""
    before, after = ((run["summary"]["fleet"] or {}) | {"rejected": run["rows"]["rejected"]} for run in (old, new))
    rows = [
        [label, shift(*values, show), signed(*values, show)]
        for name, (label, show) in _HEADLINES.items()
        for values in [(before.get(name), after.get(name))]
        if values[0] != values[1]
    ]
    return [Section("Fleet", rows)] if rows else []
