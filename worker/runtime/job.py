"""What a task can do: read the plan and earlier stages' files, and write files of its own."""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from xxhash import xxh3_64_intdigest

from ...datasets.frames import INPUT_TYPES, conform, empty_result, parquet_bytes, read_result
from ...datasets.store import Buffer, Store
from ...schemas.data_issues import DataIssue
from ...schemas.errors import DamagedFileError, RunError, WiringError
from ...schemas.inputs import ATTRIBUTE, INPUTS
from ...schemas.plan import Plan
from ...schemas.results import RESULTS, key_of
from ...schemas.stage import Stage
from ...schemas.tasks import Marker, Message, Output, TaskSummary
from ..history.stages import COMPUTE
from ..ingest.reading_stages import SPLIT
from .wiring import all_stages, batch_steps, writers_of

_FETCHES = 8


def _shared_json(store: str, path: str) -> Any:
    if (content := Store(store).get_json(path)) is None:
        raise RunError(
            f"a task cannot find {store}/{path}.\n"
            "The scheduler and its workers must see the same store: one shared folder, or s3://."
        )
    return content


# Contexts and lists of markers are named after their content, so a cached one is never out of date.
@lru_cache(maxsize=16)
def _context(store: str, path: str) -> tuple[Plan, dict[str, str]]:
    context = _shared_json(store, path)
    return Plan.model_validate(context["plan"]), context["stages"]


@lru_cache(maxsize=32)
def _markers(store: str, path: str) -> list[Marker]:
    return _shared_json(store, path)


def split_rows(frame: pl.DataFrame, shard: np.ndarray, shards: int) -> list[pl.DataFrame]:
    """A frame's rows by shard number, in their order."""
    if shards == 1:
        return [frame]
    shard = shard.astype(np.min_scalar_type(shards))  # NumPy sorts one or two bytes by radix.
    if (shard[1:] < shard[:-1]).any():
        order = np.argsort(shard, kind="stable")
        # Gathering from a frame in several chunks is twenty times slower than joining the chunks first.
        frame, shard = frame.rechunk().gather(pl.Series(order.astype(np.uint32))), shard[order]
    bounds = np.searchsorted(shard, np.arange(shards + 1, dtype=shard.dtype)).tolist()
    return [frame.slice(start, end - start) for start, end in pairwise(bounds)]


def published_columns(frame: pl.DataFrame, table: str) -> pl.DataFrame:
    """A frame without its working columns: only the attributes, and those columns that a result table declares."""
    declared = RESULTS[table]
    return pl.DataFrame(
        [
            own
            for own in frame
            if own.name in declared.columns or (declared.attributes and own.name.startswith(ATTRIBUTE))
        ]
    )


class Job:
    """One attempt at one task. Nothing that it writes counts until its marker is created.

    Every read and write is checked against what the task's `Stage` declares.
    """

    def __init__(self, stage: Stage, message: Message, folder: str) -> None:
        self.stage = stage
        self.store = Store(message["store"])
        self.plan, self._stages = _context(self.store.address, message["context"])
        self.settings = self.plan.settings
        self.args = message["args"]
        self.index = message["index"]
        self._folder = folder
        self.outputs: dict[str, Output] = {}
        self.parts: dict[str, list[Output]] = {}
        self.warnings: list[str] = []
        self.issues: list[DataIssue] = []

    def warn(self, text: str) -> None:
        """Tell the user, in the terminal and the manifest. Tasks that say the same thing are heard once."""
        self.warnings.append(text)

    def raise_issue(self, issue: DataIssue) -> None:
        """Record a doubt about the inputs, or this task's part of one. The task goes on."""
        self.issues.append(issue)

    def _check_file(self, stage: Stage, name: str) -> None:
        """Fail unless a stage declares a work file, since a misspelt name would read as no rows."""
        steps = batch_steps(self.plan) if stage is COMPUTE else []
        if not any(name.partition(":")[0] in owner.leaves for owner in (stage, *steps)):
            raise stage.undeclared(f'is taken to leave the file "{name}"', "leaves")

    def _check_columns(self, table: str, frame: pl.DataFrame, absent: Collection[str]) -> None:
        declared = RESULTS[table]
        attributes = [ATTRIBUTE + name for name in self.plan.attributes] if declared.attributes else []
        unknown = [name for name in frame.columns if name not in declared.columns and name not in attributes]
        missing = [name for name in declared.columns if name not in frame and name not in absent]
        faults = {"with the unknown column": unknown, "without its column": missing}
        if said := [f"{fault} {', '.join(names)}" for fault, names in faults.items() if names]:
            raise WiringError(f"the stage {self.stage.name} writes the table {table} {', and '.join(said)}.")

    def _write(self, file: str, shards: Iterable[Buffer], rows: int = 0) -> Output:
        """Store shards one after another, as one file in this attempt's folder."""
        output: Output = {"path": f"{self._folder}/{file}", "ends": [], "checksums": [], "rows": rows}

        def noted() -> Iterator[Buffer]:
            for shard in shards:
                output["ends"].append(len(shard) + (output["ends"] or [0])[-1])
                output["checksums"].append(xxh3_64_intdigest(shard))
                yield shard

        self.store.put_unseen(output["path"], noted())
        return output

    def put(self, name: str, frame: pl.DataFrame, shard: pl.Expr | np.ndarray | None = None, shards: int = 1) -> None:
        """Leave a frame for later stages, as Arrow IPC: whole, or cut by each row's shard number."""
        if isinstance(shard, pl.Expr):
            shard = frame.select(shard).to_series().to_numpy() if shards > 1 else None
        self.put_shards(name, [frame] if shard is None else split_rows(frame, shard, shards))

    def put_shards(self, name: str, shards: list[pl.DataFrame]) -> None:
        """Leave a frame that is already cut."""
        # The oldest layout keeps text in plain buffers, which are the smallest and the quickest to read back.
        # Each shard is written as it is made, while it is still in the processor's cache.
        streams = (shard.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue() for shard in shards)
        self.put_bytes(name, streams)

    def put_bytes(self, name: str, shards: Iterable[Buffer]) -> None:
        """Leave shards that are no table, to be `read` back as they are."""
        self._check_file(self.stage, name)
        self.outputs[name] = self._write(f"{len(self.outputs)}.bin", shards)

    def result(self, table: str, frame: pl.DataFrame, *, absent: Collection[str] = (), in_order: bool = False) -> None:
        """Write a part of a result table. NaN and infinity become null.

        Args:
            frame: Exactly the table's columns, and the attributes with their prefix; see `published_columns`.
            absent: The columns that these inputs may give no figures for. Those that the frame lacks are null.
            in_order: The rows are already sorted by the table's key.
        """
        stages = (all_stages()[name] for name in self.plan.stages if self.stage is COMPUTE)
        if not any(table in own.writes for own in (self.stage, *(own for own in stages if own.batch_step))):
            raise self.stage.undeclared(f"writes the table {table}", "writes")
        self._check_columns(table, frame, absent)
        frame = conform(frame, table, self.plan.attributes, self.plan.grouping, keep_enums=in_order)
        if not in_order:
            key = set(key_of(table, self.plan.grouping, self.plan.attributes))
            frame = frame.sort([pl.nth(i) for i, name in enumerate(frame.columns) if name in key])
        parts = self.parts.setdefault(table, [])
        parts.append(self._write(f"{table}-{len(parts)}.parquet", [parquet_bytes(frame)], frame.height))

    def shared(self, path: str) -> Any:
        """JSON that the scheduler has stored for this task."""
        return _shared_json(self.store.address, path)

    def _markers_of(self, stage: Stage) -> list[Marker]:
        return _markers(self.store.address, self._stages[stage.name]) if stage.name in self._stages else []

    def markers(self, stage: Stage) -> list[Marker]:
        """The markers of a stage that this one is `after`, in its tasks' order."""
        self.stage.check_reads(stage)
        return self._markers_of(stage)

    def summaries(self, stage: Stage) -> list[TaskSummary]:
        """What each task of an earlier stage returned."""
        return [marker["summary"] for marker in self.markers(stage)]

    def read(self, marker: Marker, output: Output, shard: int = 0) -> bytes:
        """The bytes of one shard of a task's file, checked against what the task wrote."""
        start, end = output["ends"][shard - 1] if shard else 0, output["ends"][shard]
        try:
            data = self.store.get(output["path"], start, end)
        except FileNotFoundError:
            data = b""
        if xxh3_64_intdigest(data) != output["checksums"][shard]:
            raise DamagedFileError.of(self.store.locate(output["path"]), marker["path"])
        return data

    def frame(self, marker: Marker, name: str) -> pl.DataFrame:
        """What one task `put` whole under a name."""
        return pl.read_ipc_stream(self.read(marker, marker["outputs"][name]))

    def shards(self, markers: list[Marker], name: str, shard: int = 0) -> Iterator[bytes]:
        """One shard of what each of some tasks left. From S3 a few are fetched at once, as each costs a round trip."""

        def read(marker: Marker) -> bytes:
            return self.read(marker, marker["outputs"][name], shard)

        if self.store.folder:
            yield from map(read, markers)
            return
        with ThreadPoolExecutor(_FETCHES) as threads:
            for start in range(0, len(markers), _FETCHES):
                yield from threads.map(read, markers[start : start + _FETCHES])

    def frames(self, markers: list[Marker], name: str, shard: int = 0) -> Iterator[pl.DataFrame]:
        """Read one shard of a named output from each task, as DataFrames."""
        return map(pl.read_ipc_stream, self.shards(markers, name, shard))

    def each(self, stage: Stage, name: str, shard: int = 0) -> Iterator[pl.DataFrame]:
        """What each task of an earlier stage `put` under a name, one frame at a time."""
        self._check_file(stage, name)
        return self.frames([marker for marker in self.markers(stage) if name in marker["outputs"]], name, shard)

    def gather(self, stage: Stage, name: str, shard: int = 0) -> pl.DataFrame:
        """What all tasks of an earlier stage `put` under a name, as one frame. With none, it has no columns."""
        return pl.concat(list(self.each(stage, name, shard)) or [pl.DataFrame()], how="diagonal_relaxed")

    def gathered(self, name: str) -> Iterator[pl.DataFrame]:
        """What the tasks of any stage `put` under a name that this stage `gathers`, in the subjects' order."""
        if name not in self.stage.gathers:
            raise self.stage.undeclared(f'gathers the files "{name}"', "gathers")
        stages = (stage for stage in all_stages().values() if name in stage.leaves)
        return self.frames([own for stage in stages for own in self._markers_of(stage) if name in own["outputs"]], name)

    def own(self, stage: Stage, name: str) -> pl.DataFrame:
        """What the task with this one's index in an earlier stage `put`, for stages that are cut alike."""
        return self.frame(self.markers(stage)[self.index], name)

    def each_result(
        self, table: str, columns: list[str] | None = None, part: int | None = None
    ) -> Iterator[pl.DataFrame]:
        """The parts of a result table that this stage `reads`, one at a time, or just one of them.

        In `devices`, `outages` and `device_rates`, part i holds the devices of batch i.
        """
        if table not in self.stage.reads:
            raise self.stage.undeclared(f"reads the table {table}", "reads")
        for stage in dict.fromkeys([*writers_of(table), COMPUTE]):
            for index, marker in enumerate(self._markers_of(stage)):
                for output in marker["results"].get(table, []) if part in (None, index) else ():
                    yield read_result(self.read(marker, output), table, self.plan.attributes, columns)

    def results(self, table: str, columns: list[str] | None = None, part: int | None = None) -> pl.DataFrame:
        """A result table that this stage `reads`, or one part of it, with its columns even if it has no rows."""
        empty = empty_result(table, self.plan.attributes, self.plan.grouping)
        return pl.concat([empty[columns] if columns else empty, *self.each_result(table, columns, part)])

    def table(self, name: str) -> pl.DataFrame:
        """A whole input table other than the inventory and the logs; empty if it is not given.

        It has every field, typed as `schemas.inputs` says and null where absent, then `file` (the name) and `line`.
        Rows that are equal in every column count once.
        """
        types = {field.name: INPUT_TYPES[field.type] for field in INPUTS[name].values()}
        empty = pl.DataFrame(schema=types | {"file": pl.String, "line": pl.Int64})
        pieces = [
            self.frame(marker, "rows").with_columns(file=pl.lit(self.plan.files[args["file"]]))
            for marker in self.markers(SPLIT)
            if (args := marker["args"])["table"] == name
        ]
        rows = pl.concat([empty, *pieces], how="diagonal_relaxed")
        # A model named twice in a complex is two units, and a step listed twice is done twice.
        if name not in ("complexes", "steps"):
            rows = rows.unique(set(rows.columns) - {"file", "line"}, keep="first", maintain_order=True)
        return rows.select(empty.columns)
