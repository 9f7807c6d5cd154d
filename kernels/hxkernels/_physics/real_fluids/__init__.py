"""Real fluids from their tables, and an exchanger of two of them with one U along it."""
