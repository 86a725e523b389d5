"""Building a `Batch` from the shards that the split left for it."""

import numpy as np
import polars as pl

from ..schemas.errors import SettingsError
from ..schemas.inputs import KINDS, LOGS
from ..schemas.tasks import Marker
from ..schemas.units import MS_PER_HOUR, hours
from .batch import Batch
from .cleaning.fleet import identify, listed_devices
from .cleaning.ledger import Ledger
from .cleaning.rows import Cleaned, clean
from .job import Job
from .methods.outages import OPEN, Outages, excuse_planned, merge, union
from .methods.tally import History, by_device, expose

_NO_DEVICES = pl.DataFrame(schema={"device_id": pl.String, "line": pl.UInt32})
_NO_ROWS = pl.DataFrame(
    schema={"spelling": pl.UInt64, "check": pl.UInt32, "start": pl.Int64, "end": pl.Int64, "line": pl.UInt32}
)


def _pieces(job: Job, tables: tuple[str, ...]) -> dict[int, Marker]:
    return {i: marker for i, marker in enumerate(job.markers("reading.split")) if marker["args"]["table"] in tables}


def _shard(job: Job, pieces: dict[int, Marker], empty: pl.DataFrame) -> pl.DataFrame:
    """This batch's rows of some pieces, each with its `piece` and `file`."""
    frames = [job.frame(marker, "rows", job.index) for marker in pieces.values()]
    heights = [frame.height for frame in frames]
    alike = frames and all(frame.columns == frames[0].columns for frame in frames) and empty.columns[-2] in frames[0]
    rows = pl.concat(frames if alike else [empty, *frames], how="vertical" if alike else "diagonal", rechunk=True)
    files = [marker["args"]["file"] for marker in pieces.values()]
    return rows.with_columns(
        piece=np.repeat(np.array(list(pieces), np.uint32), heights), file=np.repeat(np.array(files, np.uint32), heights)
    )


def _log_rows(job: Job, pieces: dict[int, Marker]) -> pl.DataFrame:
    """The rows of both logs, with `event`, `instant`, `kind` and `end` filled in for all."""
    rows, fields = _shard(job, pieces, _NO_ROWS), job.plan.fields
    event = pl.col("state").is_not_null() if "state" in rows else pl.lit(value=False)
    has_ends = not {"restored_at", "duration"}.isdisjoint(fields.get("failures", ["duration"]))
    return rows.with_columns(
        *(pl.col(name).fill_null(0) for name in ("kind", "rest") if name in rows),
        *([] if "kind" in rows else [pl.lit(0, pl.UInt8).alias("kind")]),
        event=event,
        instant=pl.lit(value=False) if has_ends else ~event,
        end=pl.col("end").fill_null(OPEN) if has_ends else pl.col("start"),
    )


def _merged(rows: pl.DataFrame, kind: str, gap: int) -> Outages:
    own = rows["kind"] == KINDS.index(kind)
    rows = rows.select("device", "start", "end", "instant")
    device, start, end, instant = (column.to_numpy() for column in (rows if own.all() else rows.filter(own)))
    return merge(device.astype(np.int64), start, end, instant, gap)


def _with_outages(cleaned: Cleaned, gap: int) -> Batch:
    lo, hi = cleaned.devices["lo"].to_numpy(), cleaned.devices["hi"].to_numpy()
    all_full, all_partial, all_planned = (_merged(cleaned.rows, kind, gap) for kind in KINDS)
    full, partial, planned = (
        expose(outages, lo, hi) for outages in (excuse_planned(all_full, all_planned), all_partial, all_planned)
    )
    stopped = expose(union(full.outages, planned.outages), lo, hi) if len(planned.outages) else full
    impaired = expose(union(stopped.outages, partial.outages), lo, hi) if len(partial.outages) else stopped
    history = History(lo, hi, full, partial, stopped, impaired)
    devices = cleaned.devices.hstack(pl.DataFrame(by_device(history)))
    return Batch(devices, cleaned.rows, full.outages, partial.outages, planned.outages, history, cleaned.stale)


def _cleaned(job: Job, ledger: Ledger) -> Cleaned:
    listed = listed_devices(_shard(job, _pieces(job, ("inventory",)), _NO_DEVICES), job.plan.files)
    pieces = _pieces(job, LOGS)
    rows = _log_rows(job, pieces)

    def names() -> pl.Series:
        return pl.concat([job.frame(marker, "names", job.index) for marker in pieces.values()]).to_series()

    devices, device = identify(rows, listed, names)
    return clean(devices, rows.drop("spelling", "check").with_columns(device=device), job.plan, ledger)


def load_batch(job: Job, ledger: Ledger) -> Batch:
    """The batch with this task's index. What becomes of each row goes into the ledger."""
    try:
        return _with_outages(_cleaned(job, ledger), round(hours(job.settings.merge_gap) * MS_PER_HOUR))
    except OverflowError as error:
        raise SettingsError(f"{error}.\nRun with more --batches than {job.plan.batches}.") from None
