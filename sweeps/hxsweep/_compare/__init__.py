"""Compares criteria of merit over a cube: one pass of blocks, a Dataset of the counts, and a report."""
