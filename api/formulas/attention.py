"""Formulas of what deserves attention."""

from ...worker.methods.attention import bad_actors, laplace_trend, mttr_bounds, smoothed_rates

__all__ = ["bad_actors", "laplace_trend", "mttr_bounds", "smoothed_rates"]
