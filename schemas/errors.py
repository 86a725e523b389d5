"""The errors that reach a user. Each message says what is wrong, where, and what to do about it."""


class FleetrelError(Exception):
    """Anything that fleetrel reports as a message rather than a traceback."""

    exit_status = 1


class InputError(FleetrelError):
    """The inputs or settings are at fault, so trying again cannot help."""

    exit_status = 2


class SettingsError(InputError):
    """A setting or flag is unknown, malformed or missing."""


class ShapeError(InputError):
    """A file is missing or unreadable, or lacks a column."""


class DataError(InputError):
    """A table has the right shape, but its values cannot be used."""


class RunError(FleetrelError):
    """The run failed for a reason outside its inputs, such as a lost broker or a full disk."""


class StoreError(RunError):
    """The store could not be read or written."""


class ChangedInputError(RunError):
    """An input changed while it was being read."""


class DamagedFileError(RunError):
    """A work file is not what its task wrote. Removing `marker` makes that task run again."""

    def __init__(self, message: str, marker: str = "") -> None:
        super().__init__(message)
        self.marker = marker


class BugError(RunError):
    """fleetrel itself is at fault."""
