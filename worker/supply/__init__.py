"""The `channels` and `loads` tables, checked and turned into feeders."""
