"""Tells whether a cube's files are those that were written, and hold what today's formulas give."""
