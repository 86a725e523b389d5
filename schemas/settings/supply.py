"""`[supply]`."""

from pydantic import Field

from .section import Section


class Supply(Section):
    """What the supply indices need besides the tables."""

    customers_served: int | None = Field(default=None, gt=0)
