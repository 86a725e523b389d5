"""One page of an API's answer: its rows, and what its envelope and headers say of the rest."""

import re
from collections.abc import Iterator
from typing import Any

from ...schemas.plan import squash
from .. import envelope_words as words
from .web_client import Answer, WebClient

_DEEPEST = 6
# Jira answers a token that has expired with 200, the rows that anyone may see, and one of these in a header.
_NOT_LET_IN = ("AUTHENTICATED_FAILED", "AUTHENTICATION_DENIED", "AUTHORISATION_FAILED")


def leaves(value: dict[str, Any], above: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Every value of an object that is not an object itself, by a name such as `data.result`."""
    for name, inner in value.items():
        if isinstance(inner, dict) and depth < _DEEPEST:
            yield from leaves(inner, f"{above}{name}.", depth + 1)
        else:
            yield f"{above}{name}", inner


def _text(value: Any) -> str:
    return "" if value is None or value == [] else str(value).lower() if isinstance(value, bool) else str(value)


class HttpPage:
    """A page that has rows, or truly has none. Making one of anything else raises an error.

    Args:
        records: The name of the list that holds the rows, if it is known.

    Attributes:
        name: That name; empty if the answer is a bare list.
    """

    def __init__(self, client: WebClient, table: str, answer: Answer, records: str | None) -> None:
        self.answer, self._client, self._table = answer, client, table
        self._values = dict(leaves(answer.body)) if isinstance(answer.body, dict) else {"": answer.body}
        self._check_errors(records)
        self.name = self._likely_list() if records is None else records
        # Some servers write an empty list as null.
        rows = [] if (rows := self._values.get(self.name, ...)) is None else rows
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise self._no_list(f'has no list "{self.name}" of objects')
        self.rows: list[dict[str, Any]] = rows

    def value(self, name: str) -> str:
        """The text of a value in the envelope, or of a header; empty if there is none."""
        return _text(self._values.get(name, self.answer.headers.get(name.lower())))

    def said(self, pattern: re.Pattern[str]) -> dict[str, str]:
        """The values beside or above the rows whose names are of one kind."""
        parts = self.name.split(".")
        above = ["".join(f"{part}." for part in parts[:depth]) for depth in range(len(parts))]
        return {
            name: _text(value)
            for name, value in self._values.items()
            if not isinstance(value, list)
            and any(name.startswith(start) and pattern.fullmatch(squash(name[len(start) :])) for start in above)
        }

    @property
    def total(self) -> int | None:
        """The rows of the whole answer, if it tells. A bare "count" may be only the page's own, and so too low."""
        stated = [*self.said(words.TOTAL).values(), self.value("X-Total-Count"), self.value("X-Total")]
        return max((int(text) for text in stated if text.isdecimal()), default=None)

    @property
    def onward(self) -> dict[str, str]:
        """The values that say that more follows: links, cursors and flags."""
        more = {name: text for name, text in self.said(words.NEXT).items() if text.lower() not in words.NO_NEXT}
        return more | {name: text for name, text in self.said(words.LAST).items() if text == "false"}

    @property
    def says_it_is_last(self) -> bool:
        flags = "true" in self.said(words.LAST).values() or "false" in self.said(words.NEXT).values()
        return flags and not self.onward

    @property
    def link(self) -> str | None:
        """The address of the next page, if there is one."""
        links = (text for text in self.onward.values() if re.match(r"https?://|/|\?|[\w./-]+\?\S+=", text))
        items = items if isinstance(items := self._values.get("links"), list) else []
        listed = (_text(item.get("href")) for item in items if isinstance(item, dict) and item.get("rel") == "next")
        return self.answer.next_link or next(links, None) or next(listed, None)

    @property
    def speaks_of_pages(self) -> bool:
        totals = [name for name in self.said(words.TOTAL) if name != "count"]
        headers = [name for name in ("Link", "X-Total-Count", "X-Total") if self.value(name)]
        return bool(totals or headers or self.said(words.NEXT) or self.said(words.LAST))

    def _check_errors(self, records: str | None) -> None:
        if any(word in self.answer.headers.get("x-seraph-loginreason", "") for word in _NOT_LET_IN):
            raise self._client.failure("the server did not accept the token", "Renew it, and check user.")
        for name, value in self._values.items():
            failed = words.FAILED.get(squash(name))
            is_error = name != records and words.ERROR_NAME.fullmatch(squash(name.partition(".")[0]))
            text = _text(value) if is_error or failed else ""
            if (is_error and text.lower() not in words.NO_ERROR) or (failed and re.fullmatch(failed, text, re.I)):
                said = self._client.scrub(f"{name}: {text} {self.value('message')}")[:300].strip()
                problem = f"the answer for [{self._table}] tells of an error ({' '.join(said.split())})"
                raise self._client.failure(problem, "Check endpoint, params and the token's rights.")

    def _lists(self) -> list[str]:
        return [name for name, value in self._values.items() if isinstance(value, list)]

    def _likely_list(self) -> str:
        last_words = {name: squash(name.rpartition(".")[2]) for name in self._lists()}
        lists = [
            name
            for name, word in last_words.items()
            if word not in words.DESCRIBING
            and not words.BESIDE.fullmatch(word)
            and all(isinstance(item, dict) for item in self._values[name])
        ]
        if len(lists) != 1:
            raise self._no_list("has several lists that could hold the rows" if lists else "has no list of rows")
        return lists[0]

    def _no_list(self, problem: str) -> Exception:
        names = ", ".join(f'"{name}"' for name in self._lists()[:10] if name)
        remedy = f"Its lists are {names}. Name the right one as records." if names else "Check url and endpoint."
        return self._client.failure(f"the answer for [{self._table}] {problem}", remedy)
