"""How a result table is described."""

from dataclasses import dataclass
from typing import Literal

Type = Literal["text", "int", "index", "float", "bool", "time", "date"]


@dataclass(frozen=True)
class Table:
    """A result table.

    Attributes:
        key: The columns that identify a row, in sort order.
        columns: Every fixed column, the key's included, in order.
        attributes: Whether the fleet's attributes follow the first column: all of them, or the grouping ones,
            which are then part of the key.
        private: Only fleetrel reads it, so it is neither shown nor exported.
    """

    key: tuple[str, ...]
    columns: dict[str, Type]
    attributes: Literal["all", "grouping"] | None = None
    private: bool = False


def typed(type: Type, names: str) -> dict[str, Type]:
    """Columns of one type, from their names separated by spaces."""
    return dict.fromkeys(names.split(), type)
