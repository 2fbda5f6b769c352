"""Ranked ways to clear collisions. `views` holds the types, and does not load Numba."""
