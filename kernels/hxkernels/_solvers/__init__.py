"""Roots, systems, minima, integrals and ODEs, written on `iterate`. Each gives its answer, or a reason."""
