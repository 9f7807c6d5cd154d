"""The exchanger in watts and kelvin. A capacity rate may be infinite.

With `effectiveness` from the module of that name, these give the duty and the losses of any arrangement.
"""

from hxkernels._physics.rating import streams, terminals, variable_u

__all__ = ["streams", "terminals", "variable_u"]
