"""One module a subject. Each reads a bounded number of rows, and gives nothing where it has no data."""
