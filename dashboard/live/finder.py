"""The search box: any thing that has a page, by some words of its name."""

import polars as pl

from ...schemas.display import counted
from ..explaining.similar_names import similar_names
from ..pages.blocks import Card, Cell, Links, Note, Page, Section
from ..pages.view import View
from ..things import explanations, names_of, nouns, nouns_in
from .query import Query
from .things import kinds_called

_SHOWN = 30


def _matches(view: View, noun: str, text: str) -> tuple[list[str], int]:
    """The first names of one kind that hold every word, the shortest first, and how many there are."""
    name = pl.col("name")
    holds = (name.str.contains(f"(?i){pl.escape_regex(word)}") for word in text.split())
    found = names_of(view.results, kinds_called(noun)).filter(*holds).unique().collect()
    order = name.str.len_chars(), name
    return found.bottom_k(_SHOWN, by=order).sort(order)["name"].to_list(), found.height


def _card(view: View, noun: str, names: list[str], total: int) -> Card:
    rest = Note(f"The first {len(names)} of {total:,}. Type more of the name." * (total > len(names)))
    return Card(noun.capitalize(), "", [Links([view.thing(noun, name) for name in names]), rest], "full")


def _similar(view: View, text: str) -> Card:
    names = similar_names([names_of(view.results, explanations())], text)
    return Card("Did you mean", "", [Links([Cell(name, view.link("find", search=name)) for name in names])], "full")


def find_page(view: View, query: Query) -> Page:
    """The things whose names hold every word of the parameter `search`, by kind."""
    if not (text := query.search().strip()):
        kinds = ", ".join(nouns_in(view.results) or nouns())
        return Page("Search", [], f"Type a name, or some words of it. It may be that of a {kinds}.")
    found = {noun: matches for noun in nouns() if (matches := _matches(view, noun, text))[1]}
    # A thing of exactly this name comes before the many whose names only hold it.
    order = sorted(found, key=lambda noun: found[noun][0][0].lower() != text.lower())
    cards = [_card(view, noun, *found[noun]) for noun in order] or [_similar(view, text)]
    total = sum(count for _, count in found.values())
    lead = f"{counted(total, 'name')} found." if total else "Nothing in this run has such a name."
    facts = [Cell("Search the devices' attributes too", view.link("devices", search=text))] * bool(
        view.count("devices")
    )
    return Page(f"Search for “{text}”", [Section("found", "", cards)], lead, facts)
