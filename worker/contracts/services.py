"""Adding up the time and the clocks of some devices or complexes, for each service and period."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...datasets.frames import as_enum, numbered_keys
from ...datasets.identifiers import shard_of
from ...schemas.units import MS_PER_HOUR
from ..history.rollup import narrowed_columns
from ..numerics.arrays import Bools, Ints
from ..numerics.intervals import Intervals
from ..numerics.ragged import add_up
from ..runtime.job import Job
from .calendars import Calendar
from .formulas.exclusions import LostTime
from .formulas.service_time import members_by_period
from .work_files import REASON

# The integer sums of each service and period. Times are in milliseconds, and those of lost time go by their reason.
SUMS = ("devices", "agreed", "maintenance", *LostTime._fields, "tickets", "breaches")


@dataclass(frozen=True)
class Units:
    """The spells of devices, or the complexes, that one task has under a contract. They own the intervals.

    Attributes:
        names: Each one's `device_id` or `complex_id`.
        services: The name of each one's service.
        numbers: A number that is the same for the spells of one device.
    """

    names: pl.Series
    services: pl.Series
    numbers: Ints
    exposure: Intervals


class Tally:
    """One task's `SUMS` for the contract with a number, and its parts of the tables that list what went into them."""

    def __init__(self, job: Job, number: int, calendar: Calendar, units: Units) -> None:
        self._job, self._number, self._calendar, self._units = job, number, calendar, units
        name = job.settings.contracts[number].name
        self._name = pl.lit(name, pl.Enum([name]))
        services, self._service = numbered_keys(units.services.to_frame("service"))
        self._services, count, edges = as_enum(services["service"]), services.height, calendar.edges

        exposure = units.exposure.owned_by(self._service)
        agreed, counted = (time.by_period(exposure, count, edges) for time in (calendar.agreed, calendar.counted))
        pairs, member = np.unique(units.numbers * count + self._service, return_inverse=True)
        devices = members_by_period(units.exposure.owned_by(member), pairs % count, count, edges)
        self._sums = {"devices": devices, "agreed": agreed, "maintenance": agreed - counted}

    def _add_up(self, service: Ints, period: Ints, values: Ints | Bools | int) -> Ints:
        """Sums with a row for each service and a column for each period."""
        periods = len(self._calendar.days)
        return add_up(service * periods + period, values, len(self._services) * periods).reshape(-1, periods)

    def _write(self, table: str, rows: pl.DataFrame, service: Ints) -> None:
        if table in self._job.plan.tables:
            rows = rows.with_columns(contract=self._name, service=self._services.gather(service))
            self._job.result(table, rows, in_order=True)

    def add_lost_time(self, lost: LostTime) -> None:
        """Count the lost time, which must lie within the exposure, and write each stretch that counts."""
        calendar, frames = self._calendar, []
        for reason, times in lost._asdict().items():
            pieces, period, counted = calendar.counted.stretches(times, calendar.edges)
            self._sums[reason] = self._add_up(self._service[pieces.owner], period, counted)
            columns = {"unit": pieces.owner, "period": period, "started_at": pieces.start, "ended_at": pieces.end}
            frame = pl.DataFrame(columns | {"counted_h": counted / MS_PER_HOUR})
            frames.append(frame.with_columns(reason=pl.lit(reason, REASON)))
        rows = pl.concat(frames, rechunk=True)
        unit = rows.drop_in_place("unit")
        rows = rows.with_columns(
            period=pl.Series(calendar.days).gather(rows["period"]), name=self._units.names.gather(unit)
        )
        self._write("service_times", rows, self._service[unit.to_numpy()])

    def add_clocks(self, clocks: pl.DataFrame) -> None:
        """Count and write what `clocks_of` gives, in order and with each one's unit as its `device`."""
        service, started = self._service[clocks["device"].to_numpy()], clocks["started_at"].to_numpy()
        edges = self._calendar.whole_edges
        period, began = edges[1:-1].searchsorted(started, "right"), started >= edges[0]
        breached = began & (clocks["state"] == "breached").to_numpy()
        self._sums["tickets"] = self._add_up(service, period, began)
        self._sums["breaches"] = self._add_up(service[breached], period[breached], 1)
        self._write("ticket_clocks", clocks.drop("device"), service)

    def leave(self) -> list[int]:
        """Leave the services' sums in shards, less those that are all 0, and return the shards that have any."""
        services, shards = self._services.cast(pl.String).to_frame(), self._job.plan.batches
        shard = services.select(shard_of(pl.col("service").fill_null(""), shards)).to_series().to_numpy()
        sums = narrowed_columns({name: own for name, own in self._sums.items() if own.any()})
        self._job.put(f"contract_sums:{self._number}", services.hstack(sums), shard, shards)
        return np.unique(shard).tolist()
