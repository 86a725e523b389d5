"""Which tasks parse the surveyed files, and into how many batches they split the rows."""

import math
from typing import Any

from ..schemas.errors import DataError
from ..schemas.inputs import LOGS
from ..schemas.plan import Plan
from ..schemas.stage import Args
from ..worker.ingest.pieces import parsed_pieces
from ..worker.ingest.reading_stages import REGISTER, SPLIT, SURVEY
from ..worker.tickets.early_stages import READ_CORRECTIONS
from .dispatch import Dispatcher
from .planning import RunRequest, digest
from .polls import Polls
from .series import Tasks, in_series

# A task's memory follows these, whatever the size of the fleet.
_BATCH_ROWS = 800_000
_BATCH_DEVICES = 100_000
_MANY_BATCHES = 32
# About this many pieces of an inventory's snapshots are read by one task, which passes on only what changes.
_SERIES_PIECES = 24
# A log of at least this many pieces has its small ones read together, about so many rows by a task.
_MANY_PIECES = 16
_SERIES_ROWS = 300_000
# A log of states with at least this many rows is condensed, about so many of them by a task.
_LEAST_POLLS = 100_000
_SERIES_POLLS = 6_000_000
# However small a piece is, parsing it takes as long as this many rows do.
_PIECE_COST_ROWS = 5_000
# `worker.ingest.register` pays for a log file of this many rows, and fits in memory for this many devices.
_REGISTER_LOG_ROWS = 2_000_000
_REGISTER_DEVICES = 12_000_000

# For each table, the name and the surveyed layout of each of its files.
Layouts = dict[str, list[tuple[str, dict[str, Any]]]]


def _date_order(layout: dict[str, Any], siblings: list[tuple[str, dict[str, Any]]]) -> str | None:
    """A file whose own dates could be read either way follows the other files of its table, if they agree."""
    if layout["date_order"] != "ambiguous":
        return layout["date_order"]
    orders = {other["date_order"] for _, other in siblings} & {"dmy", "mdy"}
    if len(orders) != 1:
        raise DataError(layout["date_doubt"])
    return orders.pop()


def _dotted_order(siblings: list[tuple[str, dict[str, Any]]]) -> str:
    """Dotted dates are month first only if every file of their table that has rows allows it."""
    return "dmy" if any(layout["dotted_order"] == "dmy" for _, layout in siblings if layout["pieces"]) else "mdy"


def filtered_rows_count(plan: Plan) -> bool:
    """Whether there may be filtered rows, and a default window for them to widen."""
    settings = plan.settings
    logs = [source for table, source in settings.sources.items() if table in LOGS]
    filters = any(source.keep or source.keep_final or source.drop_final for source in logs)
    filters = filters or "status" in plan.fields.get("failures", ()) or "corrections" in plan.fields
    return filters and not (settings.start and settings.end)


def no_devices(layouts: Layouts) -> DataError:
    """The error for an inventory that has no rows."""
    return DataError(
        f"{layouts['inventory'][0][0]} lists no device.\nExport it again, or check `keep` under [inventory]."
    )


class Splitting:
    """The parsing of one run's files, once they are surveyed.

    Attributes:
        polls: The log of states, as far as it is condensed.
    """

    def __init__(self, request: RunRequest, dispatcher: Dispatcher, layouts: Layouts, file_keys: list[str]) -> None:
        """`file_keys` has the digest of each file's version and of how it is read."""
        self._request, self._dispatcher, self._layouts, self._file_keys = request, dispatcher, layouts, file_keys
        self._surveyed = dispatcher.run.summaries(SURVEY)
        self._rows = {table: sum(layout["rows"] for _, layout in files) for table, files in layouts.items()}
        self._has_snapshots = any("as_of" in layout["mapping"] for _, layout in layouts.get("inventory", []))
        self._pieces = {table: self._pieces_of(table) for table in layouts}
        settings = dispatcher.run.plan.settings
        # Every row that is rejected is listed with its line, so none can be left out.
        rejects_devices = settings.inventory and settings.unknown_devices == "reject"
        condenses = "events" in layouts and self._rows["events"] >= _LEAST_POLLS and not rejects_devices
        self.polls = Polls(self._series(self._pieces["events"], _SERIES_POLLS) if condenses else {}, dispatcher)

    def _pieces_of(self, table: str) -> Tasks:
        files, tasks = self._layouts[table], {}
        how = {"dotted_order": _dotted_order(files), "several_files": len(files) > 1}
        if table in LOGS and filtered_rows_count(self._dispatcher.run.plan):
            how["note_devices"] = True
        for number, ((own, file), layout) in enumerate(zip(self._request.inputs, self._surveyed, strict=True)):
            if own == table:
                how = how | {"date_order": _date_order(layout, files)}
                for piece in range(len(layout["pieces"])):
                    args = {"table": table, "input": vars(file), "file": number, "piece": piece, **how}
                    tasks[digest(self._file_keys[number], piece, how)] = args
        return tasks

    def _series(self, pieces: Tasks, rows: int) -> Tasks:
        """A log's pieces in series of about so many rows. Those of a series have the same columns."""

        def share(args: Args) -> float:
            return (self._surveyed[args["file"]]["pieces"][args["piece"]]["rows"] + _PIECE_COST_ROWS) / rows

        def kind(args: Args) -> Any:
            layout = self._surveyed[args["file"]]
            return layout["headers"], layout["mapping"], layout["implied"], args.get("register")

        return in_series(pieces, share, kind)

    def _batches(self) -> int:
        """A power of two, so that it seldom changes from one night to the next and parsed files stay usable."""
        rows = self._rows | ({"events": self.polls.runs} if self.polls.tasks else {})
        devices = rows.get("inventory", 0) // (_SERIES_PIECES if self._has_snapshots else 1)
        need = max(sum(rows.get(log, 0) for log in LOGS) / _BATCH_ROWS, devices / _BATCH_DEVICES, 1)
        # Shards number tasks times batches, so in a large run it pays to have batches of twice the size.
        return 1 << math.ceil(math.log2(min(need, max(need / 2, _MANY_BATCHES))))

    def _files_of(self, *tables: str) -> list[int]:
        return [number for number, (table, _) in enumerate(self._request.inputs) if table in tables]

    def _registered(self) -> set[int]:
        """The numbers of the files to split with the register: the logs' large ones and the inventory's, or none.

        Such a file is parsed again whenever the inventory changes. Small files, as daily ones are, do not depend on it.
        """
        logs = self._files_of(*(["failures"] if self.polls.tasks else LOGS))
        large = {number for number in logs if self._surveyed[number]["rows"] >= _REGISTER_LOG_ROWS}
        fits = 0 < self._rows.get("inventory", 0) <= _REGISTER_DEVICES and not self._has_snapshots
        return {*self._files_of("inventory"), *large} if large and fits else set()

    def _tasks_of(self, table: str, registered: set[int]) -> Tasks:
        inventory, corrections = (
            [self._file_keys[n] for n in self._files_of(own)] for own in ("inventory", "corrections")
        )
        tasks, batches = {}, self._dispatcher.run.plan.batches
        condensed = table == "events" and self.polls.tasks
        for at, (key, args) in enumerate((condensed or self._pieces[table]).items()):
            register = args["file"] in registered
            key = digest(key, batches, register and inventory, table == "failures" and corrections)
            tasks[key] = args | {"register": register} | ({"condensed": at} if condensed else {})
        if table == "inventory" and self._has_snapshots:
            return in_series(tasks, lambda _: 1 / _SERIES_PIECES)
        many = table in LOGS and not condensed and len(tasks) >= _MANY_PIECES
        return self._series(tasks, _SERIES_ROWS) if many else tasks

    def split(self) -> None:
        """Set the plan's number of batches, and parse and split whatever is not yet."""
        dispatcher, registered = self._dispatcher, self._registered()
        dispatcher.run.plan.batches = self._request.batches or self._batches()
        by_table = {table: self._tasks_of(table, registered) for table in self._layouts}
        first = by_table["inventory"] if registered else {}
        tasks = {key: args for own in by_table.values() for key, args in own.items()}
        # The last stage lists the tasks of the others too, and finds them done.
        for stage, own in ((READ_CORRECTIONS, by_table.get("corrections", {})), (REGISTER, first), (SPLIT, tasks)):
            dispatcher.carry_out(stage, list(own.values()), list(own))
            listed = (piece.facts["kept"] for piece in parsed_pieces(dispatcher.run.markers(stage)))
            if stage is REGISTER and first and not any(listed):
                raise no_devices(self._layouts)
