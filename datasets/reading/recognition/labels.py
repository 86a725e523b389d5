"""Which columns of a log give the cause and the failed part."""

from . import header_words as said
from .proposal import Proposal


def choose_labels(found: Proposal) -> None:
    """Propose the cause and the part. They only label outages, so a guess is no doubt about any figure."""
    labels = [
        column
        for column in found.spare("kind")
        if 1 < column.distinct <= 200 and column.content in ("name", "sentence") and not column.says(said.PERSON)
    ]
    for name, words in (("cause", said.CAUSE), ("part", said.PART)):
        named = [column for column in labels if column.says(words)]
        if named and name not in found.columns and (name == "cause" or found.table == "failures"):
            found.take(name, named[0].header, doubt="a guess from its header" * (name == "part"))
