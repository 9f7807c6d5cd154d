"""The relations, as plain NumPy functions in modules that are named for the quantity."""
