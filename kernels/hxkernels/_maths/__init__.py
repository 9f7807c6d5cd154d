"""Smooth helpers for the limits, and roots, minima, quadrature and the ODE stepper on `iterate`."""
