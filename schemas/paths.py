"""Where things are in a store."""

LATEST = "latest.json"
LATEST_LINK = "latest"
RUNS = "runs"
# A run's state and files until it is published.
WORK = "work"
# Surveyed and parsed input files, kept by fingerprint for later runs.
PARSED = "parsed"
# Frames and query results, saved as files so that tasks can read them.
SNAPSHOTS = "snapshots"


def run_folder(run_id: str) -> str:
    return f"{RUNS}/{run_id}"


def manifest_path(run_id: str) -> str:
    return f"{RUNS}/{run_id}/manifest.json"


def report_path(run_id: str) -> str:
    return f"{RUNS}/{run_id}/report.html"


def work_folder(run_id: str) -> str:
    return f"{WORK}/{run_id}"
