"""Stock of spares."""

from ...worker.methods.spares import required_stock, stock_for_budget, stock_performance

__all__ = ["required_stock", "stock_for_budget", "stock_performance"]
