"""The one HTTP client of all sources. It gives a whole JSON answer or an error, and keeps the token to its own host."""

import base64
import json
import logging
import os
import ssl
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote

from ...schemas.errors import RunError, SettingsError
from ...schemas.units import hours
from ...schemas.version import VERSION
from .protocol import FetchProgress
from .web_settings import WebConnection

if TYPE_CHECKING:
    import httpx

_TRANSIENT = (408, 425, 429, 500, 502, 503, 504)
_MOST_REDIRECTS = 10
_FIRST_WAIT_S = 1.0
_LONGEST_BACKOFF_S = 60
_LONGEST_WAIT_S = 900
_MOST_BYTES = 1 << 29


class Refused(RunError):
    """The server answered with an error. `said` is the start of its body, without any secret."""

    def __init__(self, message: str, status: int, said: str) -> None:
        super().__init__(message)
        self.status, self.said = status, said


class _Transient(Exception):
    """A failure that another try may not meet. `wait` is the seconds that the server asks for."""

    def __init__(self, error: RunError, wait: float | None = None) -> None:
        self.error, self.wait = error, wait


@dataclass(frozen=True)
class Answer:
    """A whole, successful answer.

    Attributes:
        body: Its decoded JSON.
        url: Where it came from, after any redirects.
        headers: By their names in lower case.
        next_link: The `rel="next"` of its Link header.
    """

    body: Any
    url: str
    headers: dict[str, str]
    next_link: str | None


def _retry_after(stated: str) -> float | None:
    """The seconds that a Retry-After header asks for, which it gives as a number or as a date."""
    try:
        if stated.strip().replace(".", "", 1).isdecimal():
            return float(stated)
        moment = parsedate_to_datetime(stated)
        return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
    except ValueError:
        return None


def _is_certificate_error(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


class WebClient:
    """Requests to the server of one `[sources.NAME]`. Use it in a `with` block.

    Args:
        base: The folder at which a relative `ca_file` starts.

    Attributes:
        token: The value of `token_env`, for an API that takes it in a request's body.
    """

    def __init__(self, name: str, connection: WebConnection, progress: FetchProgress, base: Path) -> None:
        import httpx

        self.name, self.connection = name, connection
        self._progress, self._section = progress, f"[sources.{name}]"
        self._home = self._parsed(connection.url)
        self._seconds = hours(connection.timeout) * 3600
        self.token = self._read_token()
        self._secrets: list[str] = []
        self.keep_secret(self.token or "")
        self._credentials = self._credential_header()
        trust, headers = self._trust(base), {"Accept": "application/json", "User-Agent": f"fleetrel/{VERSION}"}
        # Other hosts get a client of their own, so that they never meet this one's headers or cookies.
        self._own = httpx.Client(verify=trust, timeout=self._seconds, headers=headers)
        self._own.headers.update(connection.headers)
        self._other = httpx.Client(verify=trust, timeout=self._seconds, headers=headers)

    def __enter__(self) -> Self:
        logging.getLogger("httpx").addFilter(self._scrub_record)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("httpx").removeFilter(self._scrub_record)
        self._own.close()
        self._other.close()

    def keep_secret(self, secret: str) -> None:
        """Have `scrub` hide another secret, such as a session's id."""
        if secret:
            self._secrets += [secret, quote(secret, safe=""), json.dumps(secret)[1:-1]]

    def scrub(self, text: str) -> str:
        """Text without any secret. Whatever a server said goes through this before it is shown."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def failure(self, problem: str, remedy: str) -> RunError:
        """An error that names the source and holds no secret."""
        return RunError(self.scrub(f"{self._section}: {problem}.\n{remedy}"))

    def address(self, path: str) -> str:
        """The address of a path below `url`. Parameters of both are kept."""
        (root, _, shared), (path, _, own) = self.connection.url.partition("?"), path.partition("?")
        query = "&".join(filter(None, [shared, own]))
        return (f"{root.rstrip('/')}/{path.lstrip('/')}" if path else root) + f"?{query}" * bool(query)

    def ask(self, url: str, params: dict[str, Any] | None = None, *, body: Any = None, signed: bool = True) -> Answer:
        """GET an address, or POST a JSON `body` to it. The request must be safe to repeat.

        Args:
            url: A whole address, from `address` or from a next link.
            params: Parameters to add to those that it has.
            signed: Whether to send the token's header.

        Raises:
            Refused: The server answered with an error status.
            RunError: No whole JSON answer came, even after the retries.
        """
        target, tries = self._parsed(url), 0
        target = target.copy_merge_params(params) if params else target
        while True:
            try:
                return self._follow(target, body, signed)
            except _Transient as transient:
                wait = max(transient.wait or 0, min(_FIRST_WAIT_S * 2**tries, _LONGEST_BACKOFF_S))
                if (tries := tries + 1) > self.connection.retries:
                    raise transient.error from None
                problem = str(transient.error).partition("\n")[0]
                if wait > _LONGEST_WAIT_S:
                    raise RunError(f"{problem}\nIt asks for a wait of {wait / 60:.0f} min. Run again then.") from None
                self._progress.note(f"{problem} Trying again in {wait:.0f} s.")
                time.sleep(wait)

    def _scrub_record(self, record: logging.LogRecord) -> bool:
        """httpx logs each address, and a server may have put the token in a next link."""
        record.msg, record.args = self.scrub(record.getMessage()), ()
        return True

    def _read_token(self) -> str | None:
        if not (variable := self.connection.token_env):
            if self.connection.user:
                raise SettingsError(f"{self._section} has a user but no password.\nName its variable in token_env.")
            return None
        # A name that is not in capitals may be the token itself, written here by mistake.
        named = f"the variable {variable}" if variable.isupper() and len(variable) < 32 else "the variable"
        if not (token := os.environ.get(variable, "").strip()):
            raise SettingsError(f"{self._section}: {named} that token_env names is not set.\nSet it to the token.")
        if not token.isprintable() or not (token.isascii() or self.connection.user):
            raise SettingsError(f"{self._section}: {named} holds signs that no token has.\nSet it to the token alone.")
        return token

    def _credential_header(self) -> dict[str, str]:
        header, prefix, token = self.connection.token_header, self.connection.token_prefix, self.token
        if not token:
            return {}
        if self.connection.user:
            prefix, token = "Basic", base64.b64encode(f"{self.connection.user}:{token}".encode()).decode()
            self.keep_secret(token)
        elif prefix is None:
            prefix = "Bearer" if header.lower() == "authorization" else ""
        return {header: f"{prefix} {token}".strip()}

    def _trust(self, base: Path) -> ssl.SSLContext:
        import httpx

        if not self.connection.ca_file:
            return httpx.create_ssl_context()
        file = base / Path(self.connection.ca_file).expanduser()
        try:
            return ssl.create_default_context(cafile=file)
        except OSError as error:
            reason = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise SettingsError(
                f"{self._section}: the ca_file {file} cannot be used: {reason}.\n"
                "Name a file with the authority's certificate in PEM."
            ) from None

    def _parsed(self, url: str, relative_to: "httpx.URL | None" = None) -> "httpx.URL":
        import httpx

        try:
            parsed = relative_to.join(url) if relative_to else httpx.URL(url)
            if parsed.scheme in ("http", "https") and parsed.host:
                return parsed.copy_with(userinfo=b"")
        except (httpx.InvalidURL, ValueError):
            pass
        raise RunError(f"{self._section}: a link or redirect is not a web address.\nCheck url, and the server's links.")

    def _is_home(self, url: "httpx.URL") -> bool:
        home = self._home
        upgraded = url.scheme == "https" and url.port is None and home.port is None
        return url.host == home.host and ((url.scheme, url.port) == (home.scheme, home.port) or upgraded)

    def _follow(self, url: "httpx.URL", body: Any, signed: bool) -> Answer:
        for _ in range(_MOST_REDIRECTS):
            # A server behind a proxy that ends TLS often writes its own links with http.
            if self._home.scheme == "https" and (url.scheme, url.host, url.port) == ("http", self._home.host, None):
                url = url.copy_with(scheme="https", port=self._home.port)
            if body is not None and not self._is_home(url):
                problem = f"the server sends the request on to {_shown(url)}, and its body may hold a secret"
                raise self.failure(problem, "If that is the right server, put its address in url.")
            response, content = self._exchange(url, body, signed)
            if not response.has_redirect_location:
                return self._answer(url, response, content)
            url = self._parsed(response.headers["location"], url)
        raise self.failure(f"{_shown(url)} redirects without end", "Check url, and that the token is accepted.")

    def _exchange(self, url: "httpx.URL", body: Any, signed: bool) -> tuple["httpx.Response", bytearray]:
        import httpx

        client, headers = (self._own, self._credentials if signed else {}) if self._is_home(url) else (self._other, {})
        content, deadline = bytearray(), time.monotonic() + self._seconds
        try:
            with client.stream("GET" if body is None else "POST", url, json=body, headers=headers) as response:
                for block in response.iter_bytes():
                    content += block
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("")
                    if len(content) > _MOST_BYTES:
                        raise self.failure(f"{_shown(url)} sends over 512 MB at once", "Ask for smaller pages.")
        except httpx.TimeoutException:
            problem = f"{_shown(url)} gave no whole answer within {self.connection.timeout}"
            raise _Transient(self.failure(problem, "Check the server, or raise timeout.")) from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            failed = f"{_shown(url)} cannot be reached: {error}"
            if _is_certificate_error(error):
                raise self.failure(failed, "If a private authority signed it, name its file in ca_file.") from None
            raise _Transient(self.failure(failed, "Check url, and that the server is running.")) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            problem = f"the answer of {_shown(url)} broke off: {str(error).rstrip('.')}"
            raise _Transient(self.failure(problem, "Check the server and any proxy, then run again.")) from None
        return response, content

    def _answer(self, url: "httpx.URL", response: "httpx.Response", content: bytearray) -> Answer:
        if (status := response.status_code) != 200:
            said = " ".join(self.scrub(content[:20_000].decode(errors="replace")).split())[:400]
            shown = f": {said}" if said and said.isprintable() and not said.startswith("<") else ""
            problem = f"{_shown(url)} answered {status} {response.reason_phrase}{shown}"
            error = Refused(str(self.failure(problem, self._remedy(url, status))), status, said)
            if status in _TRANSIENT:
                raise _Transient(error, _retry_after(response.headers.get("retry-after", "")))
            raise error
        if content[:200].lstrip().startswith(b"<"):
            problem = f"{_shown(url)} answered with a web page or XML, not JSON"
            raise self.failure(problem, "It may be a login page. Check url and the token.")
        try:
            body = json.loads(content)
        except (ValueError, RecursionError):
            problem = f"the answer of {_shown(url)} is cut off, or is not JSON"
            raise _Transient(self.failure(problem, "Check url, the server and any proxy, then run again.")) from None
        return Answer(body, str(url), dict(response.headers), response.links.get("next", {}).get("url"))

    def _remedy(self, url: "httpx.URL", status: int) -> str:
        if status not in (401, 403):
            return "Run again when the server is well." if status in _TRANSIENT else "Check url and the table's query."
        if not self._is_home(url):
            return "The token goes only to the host in url, and this is another. If it is the right one, put it in url."
        return "Check the token and its rights." if self.token else "Name the variable with its token in token_env."


def _shown(url: "httpx.URL") -> str:
    """An address without its parameters, which may be long or signed."""
    return str(url.copy_with(query=None, fragment=None))
