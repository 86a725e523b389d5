"""Paged JSON over HTTP, as ticket systems and asset registers give it."""

from datetime import UTC, datetime
from typing import Any

from ...schemas.data_issues import DataIssue
from ...schemas.display import counted
from ...schemas.errors import SettingsError
from ...schemas.inputs import LOGS
from .archive import open_archive
from .http_paging import Pass, Unsteady
from .http_settings import HttpOptions
from .kept_records import KeptRecords, snapshot_records
from .protocol import Fetched, Fetching, InputTable, TableSource
from .web_client import WebClient
from .web_settings import WebConnection

# What {since} is at first. It is after 1970 in every time zone.
_EVER = datetime(1971, 1, 1, tzinfo=UTC)
_PASSES = 3
_USUAL_PAGE_SIZES = ("20", "25", "50", "100", "200", "250", "500", "1000", "2000", "5000", "10000")


class Http(TableSource):
    """Tables whose rows are the objects of an API's list."""

    type = "http"
    Connection = WebConnection
    Options = HttpOptions

    def __init__(self, tables: list[InputTable], name: str, connection: Any, options: dict[str, Any]) -> None:
        super().__init__(tables, name, connection, options)
        if table := next((table for table in tables if table.section.query), None):
            raise SettingsError(
                f"[{table.name}] has a query, which an http source does not take.\n"
                "Give the path as endpoint, and its parameters as params."
            )

    def fetch(self, fetching: Fetching) -> dict[str, Fetched]:
        with WebClient(self.name, self.connection, fetching.progress, self.tables[0].base) as client:
            return {table.name: self._table_until_steady(fetching, client, table) for table in self.tables}

    def _table_until_steady(self, fetching: Fetching, client: WebClient, table: InputTable) -> Fetched:
        """Go through the pages until they add up."""
        options, tries = self.options[table.name], 0
        while True:
            last_try = (tries := tries + 1) == _PASSES
            try:
                return self._table(fetching, table, Pass(client, fetching.progress, table, options, last_try))
            except Unsteady:
                if last_try:
                    raise

    def _table(self, fetching: Fetching, table: InputTable, pages: Pass) -> Fetched:
        options: HttpOptions = self.options[table.name]
        name, listed, since = f"<{table.name} from {self.name}>", table.section.records or "rows", None
        # What leaves a log has only been forgotten. What leaves any other table, such as the inventory, is gone.
        if options.incremental or (options.key and table.name in LOGS):
            question = {"type": self.type, "records": table.section.records} | self.connection.identity()
            kept = KeptRecords(open_archive(fetching, table.name, question | options.identity()))
            since = kept.since(options.overlap) if options.incremental else None
            changed = kept.update(pages.records(options.params_since(since or _EVER)))
            file, count = snapshot_records(fetching, kept.records(), name, listed)
            fate = f", {changed:,} of them new or changed; {count:,} are kept."
        else:
            rows = (row for _, row in pages.records(dict(options.params)))
            file, _ = snapshot_records(fetching, rows, name, listed)
            fate = ". Set key to keep them after the server has forgotten them." if table.name in LOGS else "."
        got = f"{counted(pages.rows, 'row')} in {counted(pages.pages, 'page')}"
        fetching.progress.note(f"[{table.name}] from {self.name}: {got}{fate}")
        return Fetched([file], {"records": listed}, self._doubts(table, name, pages, whole=since is None))

    def _doubts(self, table: InputTable, name: str, pages: Pass, whole: bool) -> list[DataIssue]:
        size = self.options[table.name].page_size
        if whole and not pages.rows:
            text = f"{name}: the server gave no row at all. Check params, and that the token may see the rows."
        elif pages.unvouched and str(pages.rows) in ([size] if size else _USUAL_PAGE_SIZES):
            text = (
                f"{name}: the server gave exactly {pages.rows:,} rows and no word of further pages, so rows may be "
                "missing. Name the parameter that asks for the next page as offset, page or cursor."
            )
        else:
            return []
        return [DataIssue("partial_export", name, text)]
