"""Lost time as the frames that the contracts' stages hand each other, and reading those frames."""

import numpy as np
import polars as pl

from ...schemas.settings.contracts import Contract
from ...schemas.stage import Stage
from ..history.stages import COMPUTE
from ..numerics.intervals import Intervals
from ..runtime.job import Job
from .formulas.exclusions import LostTime

REASON = pl.Enum(LostTime._fields)


def lost_time_frame(lost: LostTime) -> pl.DataFrame:
    """All sets of lost time as one frame of `device`, which is their owner, `start`, `end` and `reason`."""
    return pl.concat(
        pl.DataFrame({"device": times.owner.astype(np.uint32), "start": times.start, "end": times.end}).with_columns(
            reason=pl.lit(reason, REASON)
        )
        for reason, times in lost._asdict().items()
    )


def as_lost_time(frame: pl.DataFrame) -> LostTime:
    """The reverse of `lost_time_frame`."""
    sets = (frame.filter(reason=reason).select("device", "start", "end").cast(pl.Int64) for reason in LostTime._fields)
    return LostTime(*(Intervals(*(column.to_numpy() for column in rows)) for rows in sets))


def contract_of(job: Job) -> Contract:
    """The contract that a task works on."""
    return job.settings.contracts[job.args["contract"]]


def of_batch(job: Job, name: str) -> pl.DataFrame:
    """One of the files that a task's batch has left for its contract: see `tasks.from_batch`."""
    return job.frame(job.markers(COMPUTE)[job.args["batch"]], f"contract_{name}:{job.args['contract']}")


def of_shard(job: Job, stages: list[Stage], name: str) -> list[pl.DataFrame]:
    """A task's shard of what the tasks of some stages have left for its contract."""
    return [part for stage in stages for part in job.each(stage, f"{name}:{job.args['contract']}", job.args["shard"])]
