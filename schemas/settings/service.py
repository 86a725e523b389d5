"""`[service]`: how runs are scheduled, kept and watched. None of it changes a result or reaches a manifest."""

from pydantic import Field

from .section import Duration, Section


class Service(Section):
    """Settings of the nightly service."""

    max_attempts: int = Field(default=4, ge=1)
    lost_after: Duration = "20s"
    patience: Duration = "60s"
