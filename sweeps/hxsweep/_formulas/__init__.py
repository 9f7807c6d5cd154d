"""The formulas of a config: expressions, `[derived]`, `[solve]` and `[optimise]`."""
