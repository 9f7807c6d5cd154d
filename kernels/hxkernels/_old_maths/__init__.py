"""Numerical building blocks that know nothing of heat exchangers."""
