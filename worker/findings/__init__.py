"""The findings: one module for each source of them, and the wording that they share."""
