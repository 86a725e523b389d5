"""Formulas of what happened."""

from ...worker.methods.measures import mtbf_bounds

__all__ = ["mtbf_bounds"]
