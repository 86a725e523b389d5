"""`[postgres]`: the database that queries are read from and results are published to."""

from pydantic import SecretStr

from .section import Section


class Postgres(Section):
    """A PostgreSQL connection. It never reaches a manifest."""

    url: SecretStr | None = None
