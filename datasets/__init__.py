"""Bytes in and out: sources of rows, reading them, the store and the synthetic fleet."""
