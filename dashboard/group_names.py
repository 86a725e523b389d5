"""One name for a group, whichever attributes its level has."""

import polars as pl

from ..datasets.frames import column
from ..datasets.results import Results
from ..schemas.display import BLANK

GROUP_NAME = "group_name"


def group_name(results: Results) -> pl.Expr:
    """In a table by group, the values of the level's attributes, such as "North / router"; for the fleet, "fleet"."""
    names = [
        pl.when(pl.col("level") == level).then(
            pl.concat_str([column(name).fill_null(BLANK) for name in attributes], separator=" / ")
        )
        for level, attributes in results.manifest["levels"].items()
        if attributes
    ]
    return pl.coalesce(*names, "level").alias(GROUP_NAME)
