"""Small synthetic fleets, as keywords of `api.run`."""

from datetime import datetime, timedelta

import polars as pl

NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "'; drop table",
    '"><img src=x onerror=alert(1)>',
    "{{7*7}}",
    "a&b=c#d/%2F?",
]


def log(*tickets):
    """A log from (device, start, hours, cause). With no hours the ticket is open."""
    rows = []
    for device, start, hours, cause in tickets:
        began = datetime.fromisoformat(start)
        rows.append((device, str(began), None if hours is None else str(began + timedelta(hours=hours)), cause))
    schema = dict.fromkeys(["device_id", "failed_at", "restored_at", "cause"], pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row")


def small():
    """Three devices for the 151 days from January to May. Site North is quiet until May."""
    return {
        "inventory": pl.DataFrame({"device_id": ["A", "B", "C"], "site": ["South", "South", "North"]}),
        "failures": log(
            ("A", "2025-01-10", 1, "Power"),
            ("A", "2025-02-10", 2, "Power"),
            ("B", "2025-03-10", 3, "Cable"),
            ("B", "2025-04-10", 4, "Power"),
            ("C", "2025-05-10", 30, "Flood"),
        ),
        "start": "2025-01-01",
        "end": "2025-06-01",
        "max_silence": "30d",
    }


def oddly_named():
    """A fleet in which every name, of an attribute too, looks like markup, a formula, a query or a pattern."""
    twice = [(name, f"2025-0{month}-10", month, name) for name in NAMES for month in (1, 2)]
    return {
        "inventory": pl.DataFrame({"device_id": NAMES, "model": NAMES, "<b>": NAMES, "*": [*NAMES[1:], None]}),
        "failures": pl.concat(
            [log(*twice), log(("B", "2025-01-01", 1, NAMES[0])).with_columns(failed_at=pl.lit(NAMES[0]))]
        ),
        "models": pl.DataFrame({"model": NAMES}).with_columns(failure_rate_per_year=9, mttr_h=2, required_mttr_h=1),
        "parts": pl.DataFrame({"model": NAMES, "part": NAMES}).with_columns(failure_rate_per_year=9, lead_time_d=9),
        "complexes": pl.DataFrame({"complex_id": [f"{name}!" for name in NAMES], "member_id": NAMES}),
        "channels": pl.DataFrame({"channel_id": NAMES, "to_node": NAMES}).with_columns(
            from_node=pl.lit("grid"), failure_rate_per_year=1, mttr_h=2
        ),
        "loads": pl.DataFrame({"load_id": NAMES, "node": NAMES}).with_columns(mean_kw=5),
        "group_by": ["model", "<b>", "*", ["*", "model"]],
        "start": "2025-01-01",
        "end": "2025-03-01",
    }
