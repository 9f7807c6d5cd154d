"""Fits a model's parameters to measurements."""
