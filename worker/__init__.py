"""One task, from Arrow batches to Arrow or Parquet, and the Celery app that serves it."""
