"""Which tasks parse the surveyed files, and into how many batches they split the rows."""

import math
from typing import Any

from ..schemas.errors import DataError
from ..schemas.inputs import LOGS
from ..schemas.plan import Plan
from ..schemas.stage import Args, Stage
from ..worker.ingest.pieces import parsed_pieces
from ..worker.ingest.reading_stages import REGISTER, SNAPSHOTS, SPLIT, SURVEY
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
# Each such task lists a device again. In a batch, about this many of those rows take the room of one device.
_RUNS_A_DEVICE = 4
# A log of at least this many pieces has its small ones read together, about so many rows by a task.
_MANY_PIECES = 16
_SERIES_ROWS = 300_000
# A log of states with at least this many rows is condensed, about so many of them by a task.
_LEAST_POLLS = 100_000
_SERIES_POLLS = 6_000_000
# In a batch, each of the runs that are left takes the room of this many tickets.
_ROWS_A_RUN = 2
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


def twin_files(request: RunRequest) -> dict[int, int]:
    """For each file of `failures` that the inventory reads too and in the same encoding, its two numbers in turn."""
    sources = [request.settings.sources.get(table) for table in ("failures", "inventory")]
    if len({source and source.encoding for source in sources}) > 1:
        return {}
    listed = {file: number for number, (table, file) in enumerate(request.inputs) if table == "inventory"}
    logs = ((number, file) for number, (table, file) in enumerate(request.inputs) if table == "failures")
    return {number: listed[file] for number, file in logs if file in listed}


class Splitting:
    """The parsing of one run's files, once they are surveyed.

    Attributes:
        polls: The log of states, as far as it is condensed.
    """

    def __init__(self, request: RunRequest, dispatcher: Dispatcher, layouts: Layouts, file_keys: list[str]) -> None:
        """Read what does not depend on the number of batches: the corrections, and snapshots and polls to condense.

        Args:
            file_keys: The digest of each file's version and of how it is read.
        """
        self._request, self._dispatcher, self._layouts, self._file_keys = request, dispatcher, layouts, file_keys
        self._surveyed = dispatcher.run.summaries(SURVEY)
        # The rows that each table will send to the batches, at most.
        self._rows = {table: sum(layout["rows"] for _, layout in files) for table, files in layouts.items()}
        self._pieces = {table: self._pieces_of(table) for table in layouts}
        self._carry_out(READ_CORRECTIONS, self._pieces.get("corrections", {}))
        has_snapshots = any("as_of" in layout["mapping"] for _, layout in layouts.get("inventory", []))
        self._snapshots = self._condense_snapshots() if has_snapshots else {}
        settings = dispatcher.run.plan.settings
        # Every row that is rejected is listed with its line, so none can be left out.
        rejects_devices = settings.inventory and settings.unknown_devices == "reject"
        condenses = "events" in layouts and self._rows["events"] >= _LEAST_POLLS and not rejects_devices
        self.polls = Polls(self._series(self._pieces["events"], _SERIES_POLLS) if condenses else {}, dispatcher)

    def _carry_out(self, stage: Stage, tasks: Tasks) -> None:
        self._dispatcher.carry_out(stage, list(tasks.values()), list(tasks))

    def _files_of(self, *tables: str) -> list[int]:
        return [number for number, (table, _) in enumerate(self._request.inputs) if table in tables]

    def _keys_of(self, table: str) -> list[str]:
        return [self._file_keys[number] for number in self._files_of(table)]

    def _pieces_of(self, table: str) -> Tasks:
        files, tasks = self._layouts[table], {}
        how = {"dotted_order": _dotted_order(files), "several_files": len(files) > 1}
        if table in LOGS and filtered_rows_count(self._dispatcher.run.plan):
            how["note_devices"] = True
        corrections = table == "failures" and self._keys_of("corrections")
        for number, file in zip(self._files_of(table), self._request.files[table], strict=True):
            how["date_order"] = _date_order(self._surveyed[number], files)
            for piece in range(len(self._surveyed[number]["pieces"])):
                args = {"table": table, "input": vars(file), "file": number, "piece": piece, **how}
                tasks[digest(self._file_keys[number], piece, how, corrections)] = args
        return tasks

    def _condense_snapshots(self) -> Tasks:
        """Read the inventory's snapshots, and with each piece that of `failures` which holds the same rows."""
        twins, logs, pieces = twin_files(self._request), {}, {}
        for key, args in self._pieces.get("failures", {}).items():
            twin = twins.get(args["file"])
            if twin is not None and self._surveyed[twin]["pieces"] == self._surveyed[args["file"]]["pieces"]:
                logs[twin, args["piece"]] = key
        for key, args in self._pieces["inventory"].items():
            log = logs.get((args["file"], args["piece"]))
            pieces[digest(key, log)] = args | ({"log": self._pieces["failures"][log]} if log else {})
        series = in_series(pieces, lambda _: 1 / _SERIES_PIECES)
        self._carry_out(SNAPSHOTS, series)
        summaries = self._dispatcher.run.summaries(SNAPSHOTS)
        self._rows["inventory"] = sum(summary["runs"] for summary in summaries) // _RUNS_A_DEVICE
        for task, (own, summary) in enumerate(zip(series.values(), summaries, strict=True)):
            for member, args in enumerate(own["series"]):
                if log := logs.get((args["file"], args["piece"])):
                    kept = summary["logs"][str(member)]["kept"]
                    self._rows["failures"] -= self._surveyed_rows(args) - kept
                    self._pieces["failures"][log] = args["log"] | {"parsed_by": [task, member], "rows": kept}
        return series

    def _surveyed_rows(self, args: Args) -> int:
        return self._surveyed[args["file"]]["pieces"][args["piece"]]["rows"]

    def _series(self, pieces: Tasks, rows: int) -> Tasks:
        """A log's pieces in series of about so many rows. Those of a series have the same columns."""

        def share(args: Args) -> float:
            # The devices and times of filtered rows are held as well, where they are noted.
            held = args["rows"] if "rows" in args and "note_devices" not in args else self._surveyed_rows(args)
            return (held + _PIECE_COST_ROWS) / rows

        def kind(args: Args) -> Any:
            layout = self._surveyed[args["file"]]
            return layout["headers"], layout["mapping"], layout["implied"], args.get("register")

        return in_series(pieces, share, kind)

    def _batches(self) -> int:
        """A power of two, so that it seldom changes from one night to the next and parsed files stay usable."""
        rows = self._rows | ({"events": self.polls.runs * _ROWS_A_RUN} if self.polls.tasks else {})
        need = max(sum(rows.get(log, 0) for log in LOGS) / _BATCH_ROWS, rows.get("inventory", 0) / _BATCH_DEVICES, 1)
        # Shards number tasks times batches, so in a large run it pays to have batches of twice the size.
        return 1 << math.ceil(math.log2(min(need, max(need / 2, _MANY_BATCHES))))

    def _registered(self) -> set[int]:
        """The numbers of the files to split with the register: the logs' large ones and the inventory's, or none.

        Such a file is parsed again whenever the inventory changes. Small files, as daily ones are, do not depend on it.
        """
        logs = self._files_of(*(["failures"] if self.polls.tasks else LOGS))
        large = {number for number in logs if self._surveyed[number]["rows"] >= _REGISTER_LOG_ROWS}
        fits = 0 < self._rows.get("inventory", 0) <= _REGISTER_DEVICES and not self._snapshots
        return {*self._files_of("inventory"), *large} if large and fits else set()

    def _tasks_of(self, table: str, registered: set[int]) -> Tasks:
        if table not in ("inventory", *LOGS):
            return self._pieces[table]
        condensed = {"inventory": self._snapshots, "events": self.polls.tasks}.get(table)
        tasks, batches, inventory = {}, self._dispatcher.run.plan.batches, self._keys_of("inventory")
        for at, (key, args) in enumerate((condensed or self._pieces[table]).items()):
            register = args["file"] in registered
            own = args | {"register": register} | ({"condensed": at} if condensed else {})
            tasks[digest(key, batches, register and inventory)] = own
        many = table in LOGS and not condensed and len(tasks) >= _MANY_PIECES
        return self._series(tasks, _SERIES_ROWS) if many else tasks

    def split(self) -> None:
        """Set the plan's number of batches, and parse and split whatever is not yet."""
        run, registered = self._dispatcher.run, self._registered()
        run.plan.batches = self._request.batches or self._batches()
        by_table = {table: self._tasks_of(table, registered) for table in self._layouts}
        self._carry_out(REGISTER, by_table["inventory"] if registered else {})
        if registered and not any(piece.facts["kept"] for piece in parsed_pieces(run.markers(REGISTER))):
            raise no_devices(self._layouts)
        # This stage lists the tasks of the corrections and of the register too, and finds them done.
        self._carry_out(SPLIT, {key: args for own in by_table.values() for key, args in own.items()})
