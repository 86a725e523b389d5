"""When a cron expression comes due, on the clocks of a fleet's time zone."""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim


@dataclass(frozen=True)
class Clock:
    """As in Debian's cron, a fixed time that the clocks skip comes due right after the gap; a repeated one, once."""

    cron: str
    timezone: str

    def around(self, now: datetime) -> tuple[datetime, datetime]:
        """The last tick up to `now` and the first one after it, in UTC."""
        backwards = CronSim(self.cron, now.astimezone(ZoneInfo(self.timezone)), reverse=True)
        # Near a change of the clocks only the forward count is exact, so it starts from safely before.
        next(backwards)
        last = next(backwards)
        for tick in CronSim(self.cron, last):
            if tick.astimezone(UTC) > now:
                return last.astimezone(UTC), tick.astimezone(UTC)
            last = tick
        raise AssertionError(f"{self.cron} never comes due again")
