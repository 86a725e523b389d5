"""What `survey` tells `read_piece` about a file, in `Layout.details`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """How to parse the cells of a file. Columns are given by position.

    Attributes:
        fields: The columns of each field.
        attributes: The columns of each attribute.
        keep: Pairs of a column and the values of the rows to keep.
        units: What the row of units says of each column.
        titles: The rows above the header, which come again where exports are joined end to end.
        marks: The decimal marks that the first rows show.
        delimiter: Empty unless the file is text.
        laid_out: Whether there may be totals and comments among the rows.
    """

    fields: dict[str, list[int]]
    attributes: dict[str, list[int]]
    keep: list[tuple[int, list[str]]]
    units: list[str]
    titles: list[list[str]]
    marks: str
    delimiter: str
    laid_out: bool
