"""Follows a function's own statements, with traced numbers as values."""
