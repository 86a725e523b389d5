"""Prometheus, and the servers that share its API: a range query as a log of states, or as the inventory."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator

from ...schemas.errors import SettingsError
from ...schemas.settings.section import Duration, Section
from ...schemas.units import hours
from .protocol import Fetched, Fetching, InputTable, TableSource
from .web_client import WebClient
from .web_settings import WebConnection


def _step(duration: str) -> str:
    if not 1 <= round(hours(duration) * 3600, 6) <= 86_400:
        raise ValueError('it must be from "1s" to "1d"')
    return duration


class Prometheus(TableSource):
    """Tables whose `query` is PromQL."""

    type = "prometheus"
    Connection = WebConnection

    class Options(Section):
        # By default a minute, and for an inventory the five minutes for which Prometheus looks back.
        step: Annotated[Duration, AfterValidator(_step)] | None = None
        # A series is down while it is present. By default that holds for a query of ALERTS.
        present_is_down: bool | None = None
        # For such a query, another that has a result whenever the server was at work.
        heartbeat: str = "count(up)"
        # How long after midnight a day's samples may still arrive.
        settle: Duration = "15min"

    def __init__(self, tables: list[InputTable], name: str, connection: Any, options: dict[str, Any]) -> None:
        super().__init__(tables, name, connection, options)
        for table in tables:
            if table.name not in ("events", "inventory"):
                raise SettingsError(
                    f"[{table.name}] cannot come from Prometheus, which gives states.\nPut the query under [events]."
                )
            if not (table.section.query or "").strip():
                raise SettingsError(f"[{table.name}] has no query.\nAdd one, such as query = \"up{{job='node'}}\".")
            if self._by_presence(table) and table.section.max_gap:
                raise SettingsError("[events] has max_gap, but an alert lasts until it has gone.\nRemove max_gap.")

    def _by_presence(self, table: InputTable) -> bool:
        stated = self.options[table.name].present_is_down
        return bool(re.search(r"\bALERTS\b", table.section.query or "")) if stated is None else stated

    def fetch(self, fetching: Fetching) -> dict[str, Fetched]:
        from .prometheus_tables import QueryTable

        fetched = {}
        with WebClient(self.name, self.connection, fetching.progress, self.tables[0].base) as client:
            for table in self.tables:
                own = QueryTable(fetching, client, table, self.options[table.name])
                if table.name == "inventory":
                    fetched[table.name] = own.inventory()
                else:
                    fetched[table.name] = own.alerts() if self._by_presence(table) else own.samples()
        return fetched
