"""What the scheduler decides about a run, and every task is told."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict

from .inputs import LOGS, has_ends
from .layout import Request
from .settings.fleet import Settings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_ms(moment: datetime | date, timezone: str) -> int:
    """Milliseconds since 1970. A date means its first moment, and a time with no offset is in `timezone`."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    aware = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))
    return (aware - _EPOCH) // timedelta(milliseconds=1)


def from_ms(ms: int, timezone: str = "UTC") -> datetime:
    """The moment `ms` milliseconds after 1970, on the clocks of `timezone`."""
    return (_EPOCH + timedelta(milliseconds=ms)).astimezone(ZoneInfo(timezone))


def squash(name: str) -> str:
    """An attribute's name without its case, spaces and punctuation, as names are compared."""
    return "".join(filter(str.isalnum, name.casefold())) or name


class Window(BaseModel):
    """The time [start, end) that a run covers, in milliseconds since 1970."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    start: int
    end: int


class Level(BaseModel):
    """One way of grouping devices. The fleet is the level with no attributes."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    attributes: list[str]
    # Into how many tasks its groups are cut.
    shards: int = 1
    # The model level is worked out even when nobody groups by it, since predictions need it.
    published: bool = True

    @property
    def name(self) -> str:
        return ",".join(self.attributes) or "fleet"


class Plan(BaseModel):
    """A run. The fields below `today` are filled in once the inputs have been read."""

    model_config = ConfigDict(defer_build=True)

    run_id: str
    settings: Settings
    # The result tables to work out: those asked for, and those that they need.
    tables: list[str]
    # The stages that will run.
    stages: list[str]
    # The latest midnight, which stands in for the window's end when a run has no window.
    today: int

    batches: int = 1
    # The input files' names as users know them. A `file` column of integers indexes this list.
    files: list[str] = []
    # For each input table that is given: the fields that any of its files has, and its number of rows.
    fields: dict[str, list[str]] = {}
    rows: dict[str, int] = {}
    # The devices' attributes, without their prefix. "model" is one of them where it is known.
    attributes: list[str] = []
    levels: list[Level] = []
    # None only when the run has no log and the settings name no window.
    window: Window | None = None
    # Whether the events have the state `planned_end`.
    planned_ends: bool = False
    # A sentence for each log that starts late or has gone silent.
    silences: list[str] = []

    def request(self, table: str) -> Request:
        """How to read an input table."""
        settings = self.settings
        named = [name for level in settings.group_by or [] for name in level]
        named += settings.compare_by or []
        named += [settings.spares.location] if settings.spares.location else []
        named += [name for scenario in settings.scenarios for name in scenario.where]
        # An inventory's columns are all read anyway, and keep their spelling.
        terms = (name for contract in settings.contracts for name in contract.columns if not settings.inventory)
        named += [name for name in terms if squash(name) not in ("site", "deviceid", "complexid")]
        if settings.incidents and settings.incidents.by and not settings.inventory:
            named += [name for name in [settings.incidents.by] if squash(name) not in map(squash, ["site", *named])]
        # "model" keeps our spelling, since the design tables refer to it.
        attributes = {squash(name): name for name in ["site", *reversed(named), "model"]}
        has_attributes = table == "inventory" or (table in LOGS and not settings.inventory)
        nowhere = {"path": [], "query": None, "source": None, "source_options": None}
        source = settings.sources[table].model_copy(update=nowhere)
        if table == "failures" and not settings.incidents:  # Nothing else needs the field, so it is left unread.
            source = source.model_copy(update={"columns": {"parent_ticket": []} | source.columns})
        names = list(attributes.values()) if has_attributes else []
        clocked = table == "failures" and any(contract.restore_within for contract in settings.contracts)
        return Request(table=table, source=source, timezone=settings.timezone, attributes=names, ticket_history=clocked)

    @property
    def grouping(self) -> list[str]:
        """The attributes that the published levels use."""
        return list(dict.fromkeys(name for level in self.levels if level.published for name in level.attributes))

    @property
    def log_rows(self) -> int:
        """The kept rows of both logs."""
        return sum(self.rows.get(log, 0) for log in LOGS)

    @property
    def seeks_incidents(self) -> bool:
        """Whether the settings have `[incidents]`, and there is a log to find them in."""
        return self.settings.incidents is not None and self.settings.has_log

    @property
    def timed(self) -> bool:
        """Whether the log says when outages end."""
        return "events" in self.fields or has_ends(self.fields.get("failures", []))
