"""`[supply]`."""

from typing import Literal

from pydantic import Field

from .section import Section, Texts


class Supply(Section):
    """What the supply's results need besides the tables."""

    customers_served: int | None = Field(default=None, gt=0, lt=2**63)
    # Without it, every node that no channel feeds is a source.
    sources: Texts | None = None
    # What `equipment_id` yields: the equipment's own record, or that record drawn towards its model's.
    field_figures: Literal["observed", "smoothed"] = "observed"
