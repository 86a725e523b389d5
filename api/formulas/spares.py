"""Stock of spares."""

from ...worker.methods.stock_calculator import required_stock, stock_for_budget, stock_performance

__all__ = ["required_stock", "stock_for_budget", "stock_performance"]
