"""What the words mean: input and result tables, settings, units and errors. Nothing here imports Polars."""
