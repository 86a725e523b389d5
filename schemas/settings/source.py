"""Where an input table is, and how to read it."""

from datetime import date, datetime
from typing import Literal

from .section import Section, Texts, Zone


class Source(Section):
    """The section of one input table, such as `[failures]`."""

    path: Texts = []
    query: str | None = None
    columns: dict[str, Texts] = {}
    values: dict[str, dict[str, Texts]] = {}
    keep: dict[str, Texts] = {}
    date_order: Literal["dmy", "mdy"] | None = None
    time_format: str | None = None
    time_origin: datetime | date | None = None
    time_unit: str | None = None
    timezone: Zone | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
