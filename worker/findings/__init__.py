"""The findings: one module for each source of them."""
