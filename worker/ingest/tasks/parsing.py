"""The steps that the tasks of the split share, whichever table they read."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from ....datasets import reading
from ....datasets.identifiers import shard_of, stable_hash
from ....datasets.sources.files import InputFile
from ....schemas.data_issues import DataIssue
from ....schemas.inputs import ATTRIBUTE
from ....schemas.layout import Layout, Request
from ....schemas.stage import Args
from ....schemas.tasks import SKETCH, Marker
from ...runtime.job import Job
from ..reading_stages import SNAPSHOTS, SURVEY

# Warnings and data issues, as JSON.
Remarks = dict[str, Any]

_FRAMES = ("rows", "rejected", "left_out_versions", "originals", "filtered_rows")


class Stash:
    """What a survey unpacks: written as that task's files, and read through its marker."""

    def __init__(self, job: Job, survey: Marker | None = None) -> None:
        self._job, self._survey = job, survey

    def put(self, name: str, data: bytes) -> None:
        self._job.put_bytes(f"unpacked:{name}", [data])

    def get(self, name: str) -> bytes:
        if self._survey is None:
            return self._job.store.get(self._job.outputs[f"unpacked:{name}"]["path"])
        return self._job.read(self._survey, self._survey["outputs"][f"unpacked:{name}"])


def piece_of(job: Job, args: Args) -> tuple[InputFile, Request, Layout, int, Stash]:
    """The piece that some arguments name, as the readers take it."""
    survey = job.markers(SURVEY)[args["file"]]
    layout = Layout.model_validate(survey["summary"] | {name: args[name] for name in ("date_order", "dotted_order")})
    return InputFile(**args["input"]), job.plan.request(args["table"]), layout, args["piece"], Stash(job, survey)


def remarks_of(source: reading.Piece | Job) -> Remarks:
    """What a piece or a task has to tell the user, for a later task to repeat."""
    return {"warnings": list(source.warnings), "issues": list(map(asdict, source.issues))}


def repeat_remarks(job: Job, remarks: Remarks) -> None:
    """Tell the user what `remarks_of` has kept."""
    job.warnings += remarks["warnings"]
    job.issues += map(DataIssue.from_json, remarks["issues"])


def leave_piece(job: Job, member: int, piece: reading.Piece) -> dict[str, Any]:
    """Leave the frames of a log's piece that is parsed ahead of the split, and return the rest of it."""
    for name in _FRAMES:
        if (frame := getattr(piece, name)) is not None:
            job.put(f"piece:{member}:{name}", frame)
    return row_counts(piece) | remarks_of(piece)


def _parsed_ahead(job: Job, task: int, member: int) -> reading.Piece:
    marker = job.markers(SNAPSHOTS)[task]
    rest, names = marker["summary"]["logs"][str(member)], {name: f"piece:{member}:{name}" for name in _FRAMES}
    frames: dict[str, Any] = {name: job.frame(marker, own) for name, own in names.items() if own in marker["outputs"]}
    issues = list(map(DataIssue.from_json, rest["issues"]))
    kept = {name: rest[name] for name in ("read", "filtered", "warnings")}
    return reading.Piece(**frames, **kept, issues=issues)


def parse_piece(job: Job, args: Args, **how: Any) -> reading.Piece:
    """Parse the piece that some arguments name, and pass on its warnings and issues. `how` is for `read_piece`."""
    if "parsed_by" in args:
        piece = _parsed_ahead(job, *args["parsed_by"])
    else:
        file, request, layout, index, stash = piece_of(job, args)
        with file.unchanged():
            piece = reading.read_piece(file, request, layout, index, stash, **how)
    job.warnings += piece.warnings
    job.issues += piece.issues
    return piece


def row_counts(piece: reading.Piece) -> dict[str, Any]:
    """The facts that every parsed piece has."""
    return {"read": piece.read, "filtered": piece.filtered, "kept": piece.rows.height}


def sketches(rows: pl.DataFrame, attributes: list[str]) -> dict[str, list[int]]:
    """The smallest hashes of each attribute's values, from which the scheduler estimates how many there are."""
    present = [name for name in attributes if ATTRIBUTE + name in rows]
    hashes = {name: stable_hash(pl.col(ATTRIBUTE + name).drop_nulls()).unique().bottom_k(SKETCH) for name in present}
    return {name: rows.select(smallest).to_series().to_list() for name, smallest in hashes.items()}


def put_by_batch(job: Job, rows: pl.DataFrame) -> np.ndarray:
    """Leave rows for their devices' batches, and return each one's."""
    batch = rows.select(shard_of(pl.col("device_id"), job.plan.batches).cast(pl.UInt16)).to_series().to_numpy()
    job.put("rows", rows, batch, job.plan.batches)
    return batch
