"""Effectiveness of one unit of each arrangement, from `(ntu, c_ratio)`.

Where it matters which stream is C_min, a third argument says so: `min_stream` is 0 for hot and 1
for cold, and `shell_is_cmax` and `air_is_cmax` are 0 or 1. `in_series(effectiveness, c_ratio, shells)`
joins units.
"""

from hxkernels._physics.effectiveness.arrangements import ARRANGEMENTS, Arrangement

__all__ = ["ARRANGEMENTS", "Arrangement"]
