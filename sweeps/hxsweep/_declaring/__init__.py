"""Variables, their ranges and units, and a model made from a function."""
