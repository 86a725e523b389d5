"""What passes between the scheduler and a task: a small message out, and a done marker back. Both are JSON."""

from typing import Any, TypedDict

# How many of an attribute's smallest hashes a split reports. From them the scheduler estimates its distinct values.
SKETCH = 64
# How many of a level's worst groups each task reports, and the manifest keeps.
WORST = 5
# How many examples of a rejected or doubtful row are shown.
EXAMPLES = 3
# The last stage of every run, which writes the report.
PRESENTING = "results.present"

# What a task returns: a few counts or examples as JSON, which later stages and the manifest can use.
TaskSummary = dict[str, Any]


class Message(TypedDict):
    """One attempt at one task."""

    version: str
    # The store's address. The rest are paths within it.
    store: str
    # Holds the plan, and where the markers of the earlier stages are listed.
    context: str
    stage: str
    # The task's position in its stage.
    index: int
    args: dict[str, Any]
    # The done marker to create, and the folder under which each attempt keeps its files.
    marker: str
    folder: str


class Output(TypedDict):
    """A file that a task wrote. Shard i is the bytes from ends[i - 1] to ends[i], and has the i-th checksum."""

    path: str
    ends: list[int]
    checksums: list[int]
    rows: int


class Marker(TypedDict):
    """Proof that a task is done. The first attempt to create it wins, and only its files count."""

    path: str
    args: dict[str, Any]
    # Work files for later stages, and parts of result tables, by name.
    outputs: dict[str, Output]
    results: dict[str, list[Output]]
    summary: TaskSummary
    warnings: list[str]
    # Each a `DataIssue`.
    issues: list[dict[str, Any]]
    seconds: float


def doubted(batches: list[dict[str, Any]], name: str) -> tuple[int, list[Any]]:
    """The count and the first examples of something doubtful, from the summary of `history.compute`."""
    found = [summary[name] for summary in batches]
    return sum(one["count"] for one in found), sorted(each for one in found for each in one["examples"])[:EXAMPLES]


def inputs_of(message: Message) -> list[dict[str, Any]]:
    """The input files that a task reads, each as the fields of an `InputFile`."""
    args = message["args"]
    return [own["input"] for own in [args, *args.get("series", [])] if own.get("input")]
