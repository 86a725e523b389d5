"""`fleet.toml`, one module a section."""
