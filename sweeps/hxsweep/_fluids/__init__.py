"""CoolProp, and the tables made from it."""
