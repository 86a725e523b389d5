"""An inventory that is a series of dated snapshots, turned into spells.

One task reads a series of snapshots, and leaves only a row for each run of them in which a device's row stays the same.
The task numbers its snapshots in the order in which it meets them, their *turns*, so files may come in any order. A
batch then joins the runs of all tasks.
"""

import numpy as np
import polars as pl

from ...datasets.hash_index import HashIndex, Words
from ...schemas.errors import DataError
from ...schemas.inputs import ATTRIBUTE
from ..numerics.arrays import Ints
from ..numerics.intervals import Intervals, union
from ..numerics.ragged import ranges

_PLACE = ("file", "piece", "line", "series_file")
_RUN = ("first_turn", "last_turn")
# A task stops once it holds this many distinct rows, and several for each row of its largest snapshot.
_MOST_ROWS, _MOST_CHANGES = 2_000_000, 4


def _changing_too_often(rows: pl.DataFrame, file: str) -> DataError:
    names = [name for name in rows.columns if name.startswith(ATTRIBUTE)]
    pairs = {name: rows.select("device_id", name).n_unique() for name in names}
    steady = [f'"{name.removeprefix(ATTRIBUTE)}"' for name in names if pairs[name] < 2 * rows["device_id"].n_unique()]
    worst = max(names, key=pairs.__getitem__).removeprefix(ATTRIBUTE)
    return DataError(
        f'{file}: "{worst}" changes from one snapshot to the next, so each would start a new spell.\n'
        f"Name the columns that describe a device under [inventory], as in attributes = [{', '.join(steady[:8])}]."
    )


def _keys(rows: pl.DataFrame) -> Words:
    """Two independent hashes of each row's content. Polars' hashes are not stable, but these never leave the task."""
    content = rows.drop(_PLACE, strict=False)
    return np.stack([content.hash_rows(seed).to_numpy() for seed in (1, 2)])


def _index(keys: Words) -> HashIndex:
    """Where each of some `_keys` first stands."""
    return HashIndex(keys.shape[1], [(keys[0], keys[1], np.arange(keys.shape[1], dtype=np.uint64))])


class Runs:
    """The runs of snapshots in which each distinct row was seen, as the pieces of a series are added one by one.

    Attributes:
        dates: The `as_of` of each turn.
    """

    def __init__(self) -> None:
        self.dates: list[int] = []
        self._rows, self._largest = pl.DataFrame(), 0
        # The index finds all the rows but the few latest, whose keys are kept beside it.
        self._recent = np.zeros((2, 0), np.uint64)
        self._index = _index(self._recent)
        # For each of the rows, the first and last turn of its latest run.
        self._first, self._last = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._ended: list[Intervals] = []

    def _numbers(self, rows: pl.DataFrame) -> Ints:
        """Each row's number among the distinct rows, to which the new ones are added."""
        if rows.schema != self._rows.schema:
            both = pl.concat([self._rows.clear(), rows.clear()], how="diagonal_relaxed")
            self._rows, rows = (pl.concat([both, frame], how="diagonal_relaxed") for frame in (self._rows, rows))
            self._index_all()
        elif self._recent.shape[1] > self._rows.height // 8:
            self._index_all()
        keys, recent = _keys(rows), self._recent.shape[1]
        numbers = self._index.look_up(*keys).view(np.int64)
        if len(unknown := np.flatnonzero(numbers < 0)):
            both = np.hstack([self._recent, keys[:, unknown]])
            firsts, number = np.unique(_index(both).look_up(*both).view(np.int64), return_inverse=True)
            numbers[unknown], new = self._rows.height - recent + number[recent:], unknown[firsts[recent:] - recent]
            self._rows, self._recent = self._rows.vstack(rows[new]), both[:, firsts]
            self._first, self._last = (np.append(turns, np.full(len(new), -2)) for turns in (self._first, self._last))
        return numbers

    def _index_all(self) -> None:
        keys = _keys(self._rows)
        self._index, self._recent = _index(keys), keys[:, :0]

    def add(self, rows: pl.DataFrame, file: str) -> None:
        """Take a piece's rows, which have `as_of`, from the file of this name."""
        if rows.is_empty():
            return
        for line in rows["line"].filter(rows["as_of"].is_null())[:1]:
            raise DataError(
                f"{file}, line {line}: as_of is blank or cannot be read, so the row belongs to no snapshot.\n"
                "Correct it, or state `time_format` or `date_order` under [inventory]."
            )
        dates, numbers = rows["as_of"].to_numpy(), self._numbers(rows.drop("as_of"))
        order = np.argsort(dates, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(dates[order])) + 1):
            self._see(numbers[own], int(dates[own[0]]))
        if self._rows.height > max(_MOST_ROWS, _MOST_CHANGES * self._largest):
            self._largest = self._rows["device_id"].n_unique()
            if self._rows.height > _MOST_CHANGES * self._largest:
                raise _changing_too_often(self._rows, file)

    def _see(self, numbers: Ints, date: int) -> None:
        if self.dates[-1:] != [date]:
            self.dates.append(date)
        turn = len(self.dates) - 1
        resumed = np.unique(numbers[self._last[numbers] < turn - 1]).astype(np.int64)
        ended = resumed[self._last[resumed] >= 0]
        self._ended.append(Intervals(ended, self._first[ended], self._last[ended]))
        self._first[resumed], self._last[numbers] = turn, turn

    def frame(self) -> pl.DataFrame:
        """A row for each run: the device's row as it was first seen, with `first_turn` and `last_turn`."""
        runs = sum(self._ended, Intervals(np.arange(self._rows.height), self._first, self._last))
        turns = {name: own.astype(np.uint32) for name, own in zip(_RUN, (runs.start, runs.end), strict=True)}
        if not len(runs):
            return pl.DataFrame(schema={"device_id": pl.String})
        return self._rows.rechunk()[runs.owner].with_columns(**turns)


def _snapshots_held(runs: pl.DataFrame, row: Ints, turns: dict[int, list[int]], dates: Ints) -> Intervals:
    """For each distinct `row`, the ranges of snapshots that have it, as numbers among all `dates`."""
    offsets = dict(zip(turns, np.cumsum([0, *map(len, turns.values())]).tolist(), strict=False))
    snapshot = np.searchsorted(dates, np.concatenate([np.array(own, np.int64) for own in turns.values()]))
    offset = runs["piece"].replace_strict(offsets, return_dtype=pl.Int64).to_numpy()
    first, last = (runs[name].to_numpy() + offset for name in _RUN)
    # A run is cut wherever its task's next turn is not the next snapshot.
    jumps = np.diff(snapshot, prepend=-2) != 1
    stretch, begins = jumps.cumsum() - 1, np.flatnonzero(jumps)
    counts = stretch[last] - stretch[first] + 1
    parts, ends = ranges(stretch[first], counts), np.append(begins[1:], len(snapshot)) - 1
    first, last = np.maximum(first.repeat(counts), begins[parts]), np.minimum(last.repeat(counts), ends[parts])
    return union(Intervals(row.repeat(counts), snapshot[first], snapshot[last] + 1))


def _within_stated_dates(spells: pl.DataFrame) -> pl.DataFrame:
    """Cut spells from `since` to `until` to the service dates that their rows state, which take their names."""
    if "in_service_from" not in spells and "in_service_to" not in spells:
        return spells.rename({"since": "in_service_from", "until": "in_service_to"})
    since, until = (
        pl.col(name) if name in spells else pl.lit(None, pl.Int64) for name in ("in_service_from", "in_service_to")
    )
    if "in_service_from" in spells:
        spells = spells.with_columns(age_from=pl.coalesce("age_from", since) if "age_from" in spells else since)
    spells = spells.with_columns(
        in_service_from=pl.max_horizontal("since", since), in_service_to=pl.min_horizontal("until", until)
    )
    start, end = pl.col("in_service_from"), pl.col("in_service_to")
    holds = (start < end).fill_null(value=True)
    # A device whose stated service lies outside all of its snapshots is still listed, with no exposure.
    spells = spells.filter(holds | (~holds.any() & pl.col("device_id").is_last_distinct()).over("device_id"))
    return spells.with_columns(in_service_from=pl.when(holds).then(start).otherwise(end)).drop("since", "until")


def spells_of(runs: pl.DataFrame, turns: dict[int, list[int]]) -> tuple[pl.DataFrame, int]:
    """A batch's runs as dated rows of an inventory, and the number of times that a device came back after an absence.

    Args:
        runs: What `Runs.frame` gave, with the first `piece` and `file` of each task.
        turns: The `Runs.dates` of each of those pieces.
    """
    if runs.is_empty():
        return runs.drop(*_RUN, "series_file", strict=False), 0
    runs = runs.with_columns(file=pl.col("file").cast(pl.UInt32) + pl.col("series_file")).drop("series_file")
    content = [name for name in runs.columns if name not in (*_PLACE, *_RUN)]
    runs = runs.sort("file", "line").with_row_index("row").with_columns(pl.col("row").first().over(content))
    dates = np.unique(np.concatenate([np.array(own, np.int64) for own in turns.values()]))
    held = _snapshots_held(runs, runs["row"].to_numpy().astype(np.int64), turns, dates)
    # The first snapshot holds for all earlier time, and the last for all later.
    edges = pl.Series([None, *dates[1:].tolist(), None], dtype=pl.Int64)
    spells = runs.drop("row", *_RUN)[held.owner].with_columns(since=edges[held.start], until=edges[held.end])
    spells = spells.sort("device_id", "since", "file", "line")
    returns = (pl.col("device_id") == pl.col("device_id").shift()) & (pl.col("since") > pl.col("until").shift())
    return _within_stated_dates(spells), int(spells.select(returns.sum()).item())
