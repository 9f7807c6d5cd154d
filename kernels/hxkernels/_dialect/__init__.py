"""Turns scalar formulas into vector loops, caches them, and wraps them as ufuncs."""
