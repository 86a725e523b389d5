"""The public formulas, one module a subject. Each lists its own in `__all__`."""
