"""A tube in a cross flow: its correlations, and its entropy generation over the capacity rate inside.

`ntu` is 4·St·N_L, and `temperature_number` is N_T = (T_in − T_∞)/T_∞. A `dissipation_group` is
B = T_∞·ρ²·c_p·d²/μ², with that side's fluid and diameter.
"""

from hxkernels._physics.duct import correlations, entropy

__all__ = ["correlations", "entropy"]
