"""Benchmarks. `python -m benchmarks` times the core job; each other module here with a `main` times one subject."""
