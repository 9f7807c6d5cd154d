"""Variables that several families of models share."""

from __future__ import annotations

from hxkernels._physics.effectiveness import ARRANGEMENTS
from hxsweep._declaring.variable import FRACTION, NON_NEGATIVE, POSITIVE, Range, Variable

STREAMS = ("hot", "cold")


def temperature(name: str, long_name: str, symbol: str) -> Variable:
    return Variable(name, long_name, symbol, "K", POSITIVE)


ARRANGEMENT = Variable("arrangement", "flow arrangement", labels=tuple(ARRANGEMENTS))
SHELLS = Variable("shells", "units in series", "n", range=Range(1, 1e6), dtype="int", default=1)
SHELL_SIDE = Variable(
    "shell_side", "stream in the shell (TEMA arrangements only)", labels=STREAMS, coded=True
)
AIR_SIDE = Variable(
    "air_side", "stream outside the tubes (air coolers only)", labels=STREAMS, default="cold", coded=True
)
MIN_STREAM = Variable(
    "min_stream", "stream with the smaller capacity rate", labels=STREAMS, default="hot", coded=True
)
NTU = Variable("ntu", "number of transfer units, UA/C_min", r"\mathrm{NTU}", range=Range(0, 1e4))
C_RATIO = Variable("c_ratio", "capacity rate ratio, C_min/C_max", "C^*", range=FRACTION)
SIDES = (SHELL_SIDE, AIR_SIDE)  # what `Arrangement.side` may need
T_RATIO = Variable("t_ratio", "inlet temperature ratio, hot over cold", "T^*", range=Range(1))

T_HOT_IN = temperature("t_hot_in", "hot inlet temperature", r"T_\mathrm{h,in}")
T_HOT_OUT = temperature("t_hot_out", "hot outlet temperature", r"T_\mathrm{h,out}")
T_COLD_IN = temperature("t_cold_in", "cold inlet temperature", r"T_\mathrm{c,in}")
T_COLD_OUT = temperature("t_cold_out", "cold outlet temperature", r"T_\mathrm{c,out}")
T_AMBIENT = temperature("t_ambient", "ambient temperature", "T_0")

DUTY = Variable("duty", "heat duty", "Q", "W", NON_NEGATIVE)
AREA = Variable("area", "heat transfer area", "A", "m^2", NON_NEGATIVE)
U = Variable("u", "overall heat transfer coefficient", "U", "W/(m^2*K)", POSITIVE)
CP_HOT = Variable("cp_hot", "specific heat of the hot stream", r"c_{p,\mathrm{h}}", "J/(kg*K)", POSITIVE)
LMTD = Variable("lmtd", "log mean temperature difference", r"\Delta T_\mathrm{lm}", "K", difference=True)
EXERGY_PRICE = Variable("exergy_price", "price of exergy", r"c_\mathrm{e}", "1/J", NON_NEGATIVE)

IN_RANGE = Variable("in_range", "whether the model can describe the point", dtype="bool")
EFFECTIVENESS = Variable("effectiveness", "effectiveness", r"\varepsilon", range=FRACTION, better="more")
RESISTANCE = Variable("resistance", "entransy resistance", "R^*", better="less")
RESISTANCE_CMAX = Variable(
    "resistance_cmax", "entransy resistance scaled by C_max", r"R^*_\mathrm{max}", better="less"
)
ENTROPY_NUMBER = Variable("entropy_number", "entropy generation number", r"N_\mathrm{s}", better="less")
EXERGY_EFFICIENCY = Variable("exergy_efficiency", "exergy efficiency", r"\eta_\mathrm{ex}", better="more")
