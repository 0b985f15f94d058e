"""Reads measured or ray-traced gains, from arrays and from tables."""
