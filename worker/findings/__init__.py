"""The ranking of every subject's findings, and what the subjects share in making them."""
