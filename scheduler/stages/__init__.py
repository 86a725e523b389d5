"""The stages of a run, one module a subject. Each module lists its own in `STAGES`."""
