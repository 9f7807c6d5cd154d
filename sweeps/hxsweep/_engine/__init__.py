"""Evaluates a model over blocks of a grid or over arrays of points. It names no model."""
