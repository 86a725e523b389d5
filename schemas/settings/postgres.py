"""`[postgres]`: the database that queries are read from and results are published to."""

import os
from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr

from ..results import PUBLIC
from .section import Section, Texts

# PostgreSQL cuts longer names without a word.
NAME_BYTES = 63


def _schema_name(name: str) -> str:
    if not 0 < len(name.encode()) <= NAME_BYTES or not name.isprintable():
        raise ValueError(f"a schema's name is 1 to {NAME_BYTES} bytes of printable text")
    return name


def _result_tables(names: list[str]) -> list[str]:
    if unknown := [name for name in names if name not in PUBLIC]:
        raise ValueError(f'"{unknown[0]}" is not a result table; they are {", ".join(PUBLIC)}')
    return names


def _stated(url: SecretStr | None, variable: str) -> str | None:
    return (url.get_secret_value() if url else os.environ.get(variable, "")).strip() or None


class Postgres(Section):
    """PostgreSQL connections. They never reach a manifest."""

    url: SecretStr | None = None
    source_url: SecretStr | None = None
    schema_name: Annotated[str, AfterValidator(_schema_name)] = Field(default="fleetrel", alias="schema")
    tables: Annotated[Texts, AfterValidator(_result_tables)] = PUBLIC

    def target(self) -> str | None:
        """The URL of the database that results are published to, if any."""
        return _stated(self.url, "FLEETREL_POSTGRES")

    def source(self) -> str | None:
        """The URL of the database that queries run in, if any."""
        return _stated(self.source_url, "FLEETREL_POSTGRES_SOURCE") or self.target()
