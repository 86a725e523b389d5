"""The formulas: pure functions on arrays, with no files, settings or Celery."""
