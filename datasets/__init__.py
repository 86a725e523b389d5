"""Bytes in and out: readers, cleaning, the store and the synthetic fleet."""
