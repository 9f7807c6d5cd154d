"""One step of Dormand and Prince's Runge–Kutta method of order 8 (DOP853), for a vector of points.

The system is autonomous and has six components. The rates depend on the first alone; the other five
are integrals along its solution.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from hxkernels._compiler.formula import Formula, formula
from hxkernels._compiler.primitives import fma, sqrt, where

State: TypeAlias = tuple[float, float, float, float, float, float]

# fmt: off
_COUPLINGS = (
    (),
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0.0, 0.08876275643042054),
    (0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0.0, 0.0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
     0.008273789163814023),
    (0.6241109587160757, 0.0, 0.0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
     20.154067550477894, -43.48988418106996),
    (0.47766253643826434, 0.0, 0.0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
     15.279233632882423, -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0.0, 0.0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
     -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0.0, 0.0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
     27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
)
# The weights of the solution, and of its differences from the embedded ones of order 5 and 3.
_WEIGHTS = np.array([
    (0.054293734116568765, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259),
    (0.01312004499419488, 0.0, 0.0, 0.0, 0.0, -1.2251564463762044, -0.4957589496572502,
     1.6643771824549864, -0.35032884874997366, 0.3341791187130175, 0.08192320648511571,
     -0.022355307863886294),
    (-0.18980075407240762, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082),
])
# fmt: on
_STAGES = len(_COUPLINGS)
_NEWEST_FIRST = np.array([row[::-1] + (0.0,) * (_STAGES - 1 - len(row)) for row in _COUPLINGS])


@formula
def add_scaled(a: float, x: State, y: State) -> State:
    """a·x + y."""
    return (
        fma(a, x[0], y[0]),
        fma(a, x[1], y[1]),
        fma(a, x[2], y[2]),
        fma(a, x[3], y[3]),
        fma(a, x[4], y[4]),
        fma(a, x[5], y[5]),
    )


def stepper(rates: Formula[..., Any]) -> Formula[..., Any]:
    """The formula `advance(state, h, args)` for y' = `rates(y[0], args)`.

    It returns the new state and an estimate of the step's error, relative to each component, which
    must be positive after the step.
    """

    @formula
    def advance(state: State, h: float, args: tuple[float, ...]) -> tuple[State, float]:
        zero = where(h > 0.0, 0.0, 0.0)
        mean = fifth = third = (zero, zero, zero, zero, zero, zero)
        earlier = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
        for stage in range(_STAGES):
            slope = zero
            for age in range(_STAGES - 1):
                slope = fma(_NEWEST_FIRST[stage, age], earlier[age], slope)
            k = rates(fma(h, slope, state[0]), args)
            earlier = (k[0],) + earlier[:-1]  # noqa: RUF005  (Numba cannot unpack into a tuple)
            if _WEIGHTS[0, stage] != 0.0:
                mean = add_scaled(_WEIGHTS[0, stage], k, mean)
                fifth = add_scaled(_WEIGHTS[1, stage], k, fifth)
                third = add_scaled(_WEIGHTS[2, stage], k, third)
        ahead = add_scaled(h, mean, state)

        fine = coarse = zero
        for i in range(6):
            scale = h / ahead[i]
            fine = fma(fifth[i] * scale, fifth[i] * scale, fine)
            coarse = fma(third[i] * scale, third[i] * scale, coarse)
        return ahead, fine / sqrt(fma(0.01, coarse, fine) + 1e-300)

    return advance
