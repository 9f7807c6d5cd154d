"""Runs a plan: shares the units of work out, and brings the cube to completion."""
