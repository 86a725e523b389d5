"""Going through all the pages of an API's answer, and making sure that they add up."""

import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import urljoin

from xxhash import xxh3_64_intdigest

from ...schemas.errors import RunError
from .. import envelope_words as words
from .http_page import HttpPage, leaves
from .http_settings import HttpOptions
from .kept_records import Record
from .protocol import FetchProgress, InputTable
from .web_client import WebClient

# An address, and the parameters to add to it.
Request = tuple[str, dict[str, Any]]

# Rights may hide whole pages, but a server that only ever gives a new cursor has no end.
_MOST_EMPTY_PAGES = 1000


class Unsteady(RunError):
    """The pages do not add up. Rows may have moved between them meanwhile, so another pass may succeed."""


def _digest(value: Any) -> int:
    return xxh3_64_intdigest(json.dumps(value, sort_keys=True).encode())


class Pass:
    """One pass through the pages of one table.

    Args:
        last_try: Accept an answer whose total kept growing, if the rows reach its first.

    Attributes:
        rows: How many distinct rows have come.
        pages: How many pages have.
        unvouched: The answer was one page, with no word on whether there are more.
    """

    def __init__(
        self, client: WebClient, progress: FetchProgress, table: InputTable, options: HttpOptions, last_try: bool
    ) -> None:
        self._client, self._progress, self._table, self._options = client, progress, table, options
        self._last_try, self._totals = last_try, []
        self.rows = self.pages = self._received = 0
        self.unvouched, self._cursor = False, ""

    def records(self, params: dict[str, Any]) -> Iterator[tuple[str, Record]]:
        """Each row once, with its key. The last step raises an error if any is missing."""
        versions: dict[str, int] = {}
        label = f"Fetching {self._table.name} from {self._client.name}"
        for page in self._pages(params):
            for row in page.rows:
                key = self._key(row)
                if key and key in versions:
                    if versions[key] != _digest(row):
                        problem = f"two different rows of [{self._table.name}] have the key {key[:100]}"
                        raise self._unsteady(problem, "As key, name the fields that tell one row from every other.")
                    continue
                versions[key] = _digest(row) if key else 0
                self.rows += 1
                yield key, row
            self._progress.stage(label, self.rows, max([self.rows + 1, *self._totals]))
        self._check_total()
        self._progress.stage(label, max(self.rows, 1), max(self.rows, 1))

    def _key(self, row: Record) -> str:
        if not self._options.key:
            return ""
        values = row if all(isinstance(row.get(name), str | int) for name in self._options.key) else dict(leaves(row))
        parts = [values.get(name, values.get(f"{name}.value")) for name in self._options.key]
        if None in parts or "" in parts:
            name = self._options.key[parts.index(None if None in parts else "")]
            raise self._client.failure(
                f'a row of [{self._table.name}] has no "{name}", which key names',
                f"Its fields are {', '.join(list(values)[:30])}. Ask for that one too, or correct key.",
            )
        return json.dumps(list(map(str, parts)), ensure_ascii=False)

    def _pages(self, params: dict[str, Any]) -> Iterator[HttpPage]:
        first: Request = (self._client.address(self._options.endpoint), params)
        request, records, seen, empty = first, self._table.section.records, set(), 0
        while request:
            page = HttpPage(self._client, self._table.name, self._client.ask(*request), records)
            marks = {_digest(request), *([_digest(page.rows)] if page.rows else [])}
            if marks & seen or (empty := 0 if page.rows else empty + 1) > _MOST_EMPTY_PAGES:
                raise self._client.failure(
                    f"the pages of [{self._table.name}] go round in a circle",
                    "Check offset, page or cursor: the server does not seem to know that parameter.",
                )
            seen |= marks
            records, self.pages, self._received = page.name, self.pages + 1, self._received + len(page.rows)
            if (total := self._total(page)) is not None:
                self._totals.append(total)
            yield page
            request = self._next(page, first)
            self.unvouched = self.pages == 1 and not (page.speaks_of_pages or self._options.paged)

    def _total(self, page: HttpPage) -> int | None:
        stated = self._options.total
        if isinstance(stated, bool):
            # A count that is the page's own length says nothing of the whole.
            return page.total if stated and page.total != len(page.rows) else None
        if not (text := page.value(stated)).isdecimal() and self.pages == 1:
            raise self._client.failure(
                f'the answer for [{self._table.name}] has no number "{stated}"', "Correct total."
            )
        return int(text) if text.isdecimal() else None

    def _next(self, page: HttpPage, first: Request) -> Request | None:
        options, (url, params) = self._options, first
        if counter := options.offset or options.page:
            reached = self._has_all_rows(page) and not page.onward
            if page.rows and not reached and not page.says_it_is_last and not self._is_last_numbered(page):
                start = int(params.get(counter, 0 if options.offset else 1))
                return url, params | {counter: start + (self._received if options.offset else self.pages)}
            if not page.rows and (page.onward or page.link) and not self._totals:
                raise self._no_way_on(page)
            return None
        if options.cursor:
            cursors = (text for text in page.onward.values() if text not in ("true", "false"))
            cursor = page.value(options.next) if options.next else page.value(options.cursor) or next(cursors, "")
            # Some servers give a cursor with the last page too, from which to go on another day.
            idle = not page.rows and cursor == self._cursor
            if cursor.lower() not in words.NO_NEXT and not page.says_it_is_last and not idle:
                self._cursor = cursor
                return url, params | {options.cursor: cursor}
            if idle and not page.onward:
                return None
        elif link := page.value(options.next) if options.next else page.link:
            return urljoin(page.answer.url, link), {}
        if page.onward or page.link or (self._stated_pages(page) or 0) > self.pages:
            raise self._no_way_on(page)
        return None

    def _has_all_rows(self, page: HttpPage) -> bool:
        if self._totals:
            return self._received >= max(self._totals)
        # Some servers refuse the page after the last, so an only page that counts its rows and has no next is believed.
        only = self.pages == 1 and page.total == len(page.rows)
        return bool(only and self._options.total and page.said(words.NEXT))

    def _stated_pages(self, page: HttpPage) -> int | None:
        return max((int(text) for text in page.said(words.PAGES).values() if text.isdecimal()), default=None)

    def _is_last_numbered(self, page: HttpPage) -> bool:
        return bool(self._options.page) and self.pages >= (self._stated_pages(page) or self.pages + 1)

    def _no_way_on(self, page: HttpPage) -> RunError:
        sign = f' ("{next(iter(page.onward))}")' if page.onward else ""
        return self._client.failure(
            f"the answer for [{self._table.name}] says that more follows{sign}, but not in a way that is set up",
            "Name the parameter that asks for the next page as offset, page or cursor, and check next.",
        )

    def _check_total(self) -> None:
        wanted = max(self._totals[:1] if self._last_try else self._totals, default=0)
        if self.rows < wanted:
            way = "" if self._options.paged or self.pages > 1 else "Say how it is paged, with offset, page or cursor. "
            raise self._unsteady(
                f"the answer for [{self._table.name}] tells of {wanted:,} rows, but only {self.rows:,} came",
                f"{way}Sort it by a field that never changes. If the token's rights hide rows, set total = false.",
            )

    def _unsteady(self, problem: str, remedy: str) -> Unsteady:
        return Unsteady(str(self._client.failure(problem, remedy)))
