"""A tiny fleet whose figures can be worked out by hand, over January 2025 (744 h)."""

import polars as pl

from fleetrel.scheduler.runner import Progress

JANUARY = {"start": "2025-01-01", "end": "2025-02-01"}
# Asking for these alone spares a test the report.
HISTORY_TABLES = ["devices", "groups", "outages"]
HOSTILE = ["<script>alert(1)</script>", "=1+1", "'; drop table devices; --", '"); [bold]$1 %s \\']


def log(*rows):
    """Tickets from (device, start, end, kind), where a time is a day and hour of January such as "05 10:00"."""
    return pl.DataFrame(
        [
            (
                device,
                *(
                    time and (time if not time[:2].isdigit() or "-" in time else f"2025-01-{time}")
                    for time in (start, end)
                ),
                *(kind or ["full"]),
            )
            for device, start, end, *kind in rows
        ],
        schema=dict.fromkeys(["device_id", "failed_at", "restored_at", "kind"], pl.String),
        orient="row",
    )


def small(**changes):
    """Keywords of `api.run`. A is down for 2 h and 4 h, and B for 6 h, so the fleet's MTTR is 4 h."""
    return JANUARY | {
        "failures": log(("A", "05 10:00", "05 12:00"), ("A", "09 08:00", "09 12:00"), ("B", "20 00:00", "20 06:00")),
        "inventory": pl.DataFrame({"device_id": ["A", "B", "C"], "model": ["router", "router", "switch"]}),
        **changes,
    }


def hostile(**changes):
    """A fleet whose devices, models, causes and attributes all have hostile names."""
    failures = log(*((name, "05 10:00", "05 12:00") for name in HOSTILE)).with_columns(cause="device_id")
    inventory = pl.DataFrame({"device_id": HOSTILE, "model": HOSTILE} | dict.fromkeys(HOSTILE, HOSTILE))
    return small(failures=failures, inventory=inventory, group_by=["model", HOSTILE[1]], **changes)


class Notes(Progress):
    def __init__(self):
        self.heard = []

    def note(self, text):
        self.heard.append(text)


def said(sections):
    """Sections as plain text, with a bar between the cells of a row."""
    lines = (line for section in sections for line in ([section.title], *section.rows, [section.remark]))
    return "".join(" | ".join(cell.strip() for cell in line if cell) + "\n" for line in lines if any(line))
