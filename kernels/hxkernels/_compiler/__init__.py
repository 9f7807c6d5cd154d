"""Turns a graph into vector loops, and runs them over arrays. The only place that imports Numba."""
