"""The stages that read the inputs. The scheduler runs them first, and completes the plan from what they find."""

from typing import TYPE_CHECKING

from ...schemas.stage import DeferredModule, Stage

if TYPE_CHECKING:
    from .tasks import coverage, polls, reading, snapshots
else:
    coverage = DeferredModule(".tasks.coverage", __package__)
    polls = DeferredModule(".tasks.polls", __package__)
    reading = DeferredModule(".tasks.reading", __package__)
    snapshots = DeferredModule(".tasks.snapshots", __package__)


_PARSED = (
    "rows",
    "entries",
    "keys",
    "rejected",
    "left_out_versions",
    "originals",
    "versions",
    "times",
    "kept_devices",
    "filtered",
    "void",
)

SURVEY = Stage("reading.survey", "Looking at the files", reading.survey, leaves=("unpacked",))
# The files that another table reads too, which are surveyed first so that their bytes are gone through once.
FIRST_SURVEY = Stage("reading.first_survey", SURVEY.label, SURVEY.work, leaves=SURVEY.leaves)
SNAPSHOTS = Stage("reading.snapshots", "Reading", snapshots.condense, leaves=("runs", "piece"))
# These two take a large log of states ahead of the split. The second reads the `extents` in this many shards.
CONDENSE = Stage(
    "reading.condense", "Reading", polls.condense, leaves=("runs", "extents", "times", "rejected", "filtered_rows")
)
OVERLAPS = Stage("reading.overlaps", "Reading", polls.find_contested)
EXTENT_SHARDS = 16
# The inventory's pieces, where they are split ahead of the large logs that are matched with them.
REGISTER = Stage("reading.register", "Reading", reading.split, leaves=_PARSED)
SPLIT = Stage("reading.split", "Reading", reading.split, leaves=_PARSED)
# These two give the default window, and the logs' silences.
FILTERED_TIMES = Stage("reading.filtered", "Reading", coverage.filtered_times, leaves=("times",))
COVERAGE = Stage("reading.coverage", "Reading", coverage.cover)
