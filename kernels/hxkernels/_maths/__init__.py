"""Quotients that are smooth at the limits; roots, minima, tables and the ODE stepper."""
