"""The kinds of thing that the subjects explain, and finding them by name."""

from collections.abc import Iterable
from functools import cache

import polars as pl

from ..datasets.results import Results
from .presentation import Explanation, presentations
from .rows import is_named


def explanations() -> list[Explanation]:
    """Every subject's explanations, in their order of precedence."""
    kinds = (kind for subject in presentations() for kind in subject.explanations)
    return sorted(kinds, key=lambda kind: kind.precedence)


def nouns() -> list[str]:
    """What the things are called, such as "device" and "part", each once."""
    return list(dict.fromkeys(kind.noun for kind in explanations()))


def nouns_in(results: Results) -> list[str]:
    """The `nouns` of which a run has some thing."""
    kinds = (kind for kind in explanations() if names_of(results, [kind]).head(1).collect().height)
    present = {kind.noun for kind in kinds}
    return [noun for noun in nouns() if noun in present]


@cache
def column_noun(column: str) -> str | None:
    """The kind of thing that a column names, by its title or its name: "Device" and `device_id` give "device"."""
    noun = column.lower().removesuffix("_id")
    return noun if noun != "group" and noun in nouns() else None


def names_of(results: Results, kinds: Iterable[Explanation]) -> pl.LazyFrame:
    """The names of all things of some kinds, in the column `name`. A name may be repeated."""
    lists = [names.cast(pl.String) for kind in kinds for names in kind.names(results)]
    return pl.concat([pl.LazyFrame(schema={"name": pl.String}), *lists]).drop_nulls()


def spelling(results: Results, kinds: Iterable[Explanation], name: str) -> str | None:
    """How the run spells a name, or None if no thing of these kinds has it in any case."""
    found = names_of(results, kinds).filter(is_named("name", name)).unique().collect()["name"]
    return name if name in found else min(found, default=None)
