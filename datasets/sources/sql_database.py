"""A read-only connection to any database that SQLAlchemy reaches, whose errors hold no secret."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar
from urllib.parse import quote

from pydantic import AfterValidator, Field, model_validator

from ...schemas.errors import FleetrelError, RunError, SettingsError
from ...schemas.settings.section import Section
from ...schemas.units import hours
from .protocol import FetchProgress
from .web_settings import SomeTime

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, Engine

T = TypeVar("T")

_FIRST_WAIT_S = 1.0
_CONNECT_S = 30
_MYSQL_START = (
    # For the session, since a statement such as DROP ends the transaction before it runs.
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT",
)
# What makes a connection read-only, and has all its queries see one moment.
_STARTS = {
    "mysql": _MYSQL_START,
    "mariadb": _MYSQL_START,
    "postgresql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY", "SET LOCAL statement_timeout = {ms}"),
    "oracle": ("SET TRANSACTION READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON", "BEGIN"),
}
_SECRET_KEY = re.compile(r"(?i)pass(word|wd|phrase)|pwd|secret|token")
_PASSWORD_IN_URL = re.compile(rf"(?i)://[^/@:]*:.+@|[?&;][^=&;]*(?:{_SECRET_KEY.pattern[4:]})[^=&;]*=|pwd%3d")
_ODBC_PASSWORD = re.compile(r"(?i)pwd=(\{.*?\}|[^;]*)")
# Parameters of a URL that may say which database it is.
_PLACE_KEYS = ("host", "unix_socket", "service_name", "odbc_connect")
# Failures to connect that waiting does not mend.
_PERMANENT = re.compile(r"(?i)denied|password|login|authenticat|unknown database|does not exist|certificate|not a data")


def _open_url(url: str) -> str:
    if _PASSWORD_IN_URL.search(url):
        raise ValueError("it holds a secret; name the password's variable in password_env, or the URL's in url_env")
    return url.strip()


class SqlConnection(Section):
    """Where a database is, and how to be let in."""

    url: Annotated[str, AfterValidator(_open_url)] | None = None
    # The environment variables that hold the whole URL, or only its password.
    url_env: str | None = None
    password_env: str | None = None
    timeout: SomeTime = "10min"
    retries: int = Field(default=4, ge=0, le=20)
    # The URL that the same database had before it moved, so that what was fetched from it still counts.
    former_url: Annotated[str, AfterValidator(_open_url)] | None = None

    @model_validator(mode="after")
    def _one_url(self) -> Self:
        if bool(self.url) == bool(self.url_env):
            raise ValueError('give one of url and url_env, such as url = "mariadb://reader@db.example.com/tickets"')
        return self


class _Transient(Exception):
    """A failure that another try may not meet."""


class Database:
    """The database of one `[sources.NAME]`. Making it reaches nothing.

    Args:
        base: The folder at which the path of a SQLite file starts.
    """

    def __init__(self, name: str, connection: SqlConnection, progress: FetchProgress, base: Path) -> None:
        self._section, self._connection, self._progress = f"[sources.{name}]", connection, progress
        self._seconds = max(1, round(hours(connection.timeout) * 3600))
        self._stated = url = self._parsed(connection.url or self._variable("url_env"))
        if connection.password_env:
            url = url.set(password=self._variable("password_env"))
        hidden = (own for key, own in url.normalized_query.items() if _SECRET_KEY.search(key) or key == "odbc_connect")
        self._secrets = [str(text) for text in (url.password, *(text for own in hidden for text in own)) if text]
        if url.drivername in ("mysql", "mariadb"):
            url = url.set(drivername=f"{url.drivername}+pymysql")
        if url.get_backend_name() == "sqlite" and "uri" not in url.query:
            if not (file := base / Path(url.database or "").expanduser()).is_file():
                raise SettingsError(f"{self._section}: there is no file {file}.\nAn absolute path has four slashes.")
            url = url.set(database=str(file))
        self._url = url

    def identity(self) -> list[Any]:
        """What decides whose rows come. A new password, user or driver does not, unless the user names the schema."""
        url = self._parsed(former) if (former := self._connection.former_url) else self._stated
        places = [_ODBC_PASSWORD.sub("", str(url.query[key])) for key in _PLACE_KEYS if key in url.query]
        return [url.host, url.port, url.database or url.username, *places]

    def _variable(self, key: str) -> str:
        if not (value := os.environ.get(getattr(self._connection, key), "")):
            # The name is not shown, since it may be the secret itself, written there by mistake.
            raise SettingsError(f"{self._section}: the environment variable that {key} names is not set.\nSet it.")
        return value

    def _parsed(self, text: str) -> "URL":
        try:
            from sqlalchemy import exc, make_url
        except ImportError:
            problem = f"{self._section} needs SQLAlchemy, which is not installed"
            raise SettingsError(f"{problem}.\nInstall the extra [sql].") from None
        with contextlib.suppress(exc.ArgumentError, ValueError):
            # What follows a bare "@" in a password would be taken for the host, and so be shown.
            if "@" not in ((url := make_url(text.strip())).host or ""):
                return url
        raise SettingsError(
            f"{self._section}: its URL is not a database's.\n"
            'Write one such as "mariadb://reader@db.example.com/tickets" or "sqlite:///tickets.db", with any "@" of a '
            'password as "%40".'
        )

    def _said(self, error: Exception) -> str:
        """The driver's own words, on one line."""
        text = str(getattr(error, "orig", None) or error)
        for secret in self._secrets:
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return " ".join(text.split())[:400].rstrip(".")

    def _engine(self) -> "Engine":
        from sqlalchemy import NullPool, create_engine, exc

        connect = {"connect_timeout": min(self._seconds, _CONNECT_S)}
        limits = {
            **dict.fromkeys(("pymysql", "mysqldb"), connect | {"read_timeout": self._seconds}),
            **dict.fromkeys(("psycopg", "psycopg2"), connect),
            "pysqlite": {"timeout": self._seconds},
        }
        try:
            own = limits.get(self._url.get_driver_name(), {})
            arguments = {key: value for key, value in own.items() if key not in self._url.query}
            return create_engine(self._url, poolclass=NullPool, connect_args=arguments)
        except (ImportError, exc.ArgumentError, TypeError, ValueError) as error:
            raise SettingsError(
                f'{self._section}: no driver for "{self._url.drivername}" can be used: {self._said(error)}.\n'
                'Install its package, or name an installed one in the URL, as in "mssql+pymssql://".'
            ) from None

    @contextlib.contextmanager
    def _reading(self, engine: "Engine") -> Iterator["Connection"]:
        """A transaction that is never committed."""
        from sqlalchemy import exc

        with contextlib.ExitStack() as stack:
            try:
                connection = stack.enter_context(engine.connect())
                for statement in _STARTS.get(engine.dialect.name, ()):
                    connection.exec_driver_sql(statement.format(ms=self._seconds * 1000))
            except (exc.SQLAlchemyError, OSError, TypeError, ValueError) as error:
                said = self._said(error)
                problem = f"{self._section}: the database cannot be opened: {said}."
                text = f"{problem}\nCheck the URL and the password, and that the server is running."
                transient = isinstance(error, exc.DBAPIError) and not _PERMANENT.search(said)
                raise (_Transient if transient else RunError)(text) from None
            yield connection

    def read(self, work: Callable[["Connection"], T]) -> T:
        """Do some work in one read-only transaction. It is done afresh if the connection is lost."""
        engine, tries = self._engine(), 0
        while True:
            try:
                with self._reading(engine) as connection:
                    return work(connection)
            except _Transient as transient:
                if (tries := tries + 1) > self._connection.retries:
                    raise RunError(str(transient)) from None
                wait = min(_FIRST_WAIT_S * 2 ** (tries - 1), 60)
                self._progress.note(f"{str(transient).splitlines()[0]} Trying again in {wait:.0f} s.")
                time.sleep(wait)

    @contextlib.contextmanager
    def asking(self, table: str) -> Iterator[None]:
        """Put the failure of a table's query into words."""
        from sqlalchemy import exc

        try:
            yield
        except FleetrelError:
            raise
        except (exc.SQLAlchemyError, UnicodeError) as error:
            query = f"the query of [{table}]"
            if getattr(error, "connection_invalidated", False):
                remedy = "Check the server, or raise timeout."
                raise _Transient(f"{self._section}: {query} broke off: {self._said(error)}.\n{remedy}") from None
            remedy = "It must be one SELECT that the database's user may run. Try it in the database's own client."
            raise SettingsError(f"{self._section}: {query} failed: {self._said(error)}.\n{remedy}") from None
