"""Names that resemble one that a run does not know."""

from collections.abc import Iterator
from difflib import SequenceMatcher

import polars as pl

from ...datasets.frames import column
from ...datasets.identifiers import fold
from ...datasets.results import Results
from ..rows import scan

_KEYS = {
    "devices": "device_id",
    "complexes": "complex_id",
    "predictions": "model",
    "spares": "part",
    "supply_channels": "channel_id",
    "supply_loads": "load_id",
}
_SHORTLIST = 300
_OFFERED = 5
_LEAST_LIKENESS = 0.6


def _names(results: Results) -> Iterator[pl.LazyFrame]:
    for table, key in _KEYS.items():
        yield scan(results, table).select(name=key)
    for attribute in results.key("groups")[1:] if "groups" in results else []:
        yield results.scan("groups").select(name=column(attribute)).drop_nulls().unique()


def near_matches(results: Results, name: str) -> list[str]:
    """The few most like names, quoted. A slip spoils a name in one place, so the shortlist keeps its start and end."""
    wanted, known = name.lower(), fold(pl.col("name"))
    cuts = range(1, len(wanted) + 1, len(wanted) // 24 + 1)
    kept = pl.sum_horizontal(
        known.str.contains(wanted, literal=True).cast(pl.UInt32) * 2 * len(cuts),
        *(known.str.starts_with(wanted[:cut]) for cut in cuts),
        *(known.str.ends_with(wanted[-cut:]) for cut in cuts),
    )
    names = pl.concat(_names(results)).with_columns(kept=kept).filter(pl.col("kept") > 0)
    shortlist = set(names.top_k(_SHORTLIST, by=["kept", "name"], reverse=[False, True]).collect()["name"])
    likeness = {other: SequenceMatcher(None, wanted, other.lower()).ratio() for other in shortlist}
    like = [other for other in shortlist if likeness[other] >= _LEAST_LIKENESS or wanted in other.lower()]
    return [f'"{other}"' for other in sorted(like, key=lambda other: (-likeness[other], other))[:_OFFERED]]
