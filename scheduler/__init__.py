"""Plan a run, dispatch its tasks, collect and publish; and the nightly clock. Nothing here imports Polars."""
