"""One step of Dormand and Prince's Runge–Kutta method of order 8 (DOP853), for a vector of points.

The system is autonomous and has six components. The rates depend on the first alone; the other five
are integrals along its solution.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from hxkernels._dialect.formula import Formula, formula
from hxkernels._dialect.primitives import fma, sqrt

State: TypeAlias = tuple[float, float, float, float, float, float]

# The weights of stages 1 and 6 to 12 in the solution, and in its differences from those of order 5 and 3.
# fmt: off
_SOLUTION = (
    0.054293734116568765, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
    0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259,
)
_FIFTH = (
    0.01312004499419488, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
    -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294,
)
_THIRD = (
    -0.18980075407240762, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
    -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082,
)
# fmt: on


@formula
def _add_scaled(a: float, x: State, y: State) -> State:
    """a·x + y."""
    return (
        fma(a, x[0], y[0]),
        fma(a, x[1], y[1]),
        fma(a, x[2], y[2]),
        fma(a, x[3], y[3]),
        fma(a, x[4], y[4]),
        fma(a, x[5], y[5]),
    )


@formula
def _weigh(w: tuple[float, ...], k: tuple[State, ...]) -> State:
    total = _add_scaled(w[1], k[1], _add_scaled(w[0], k[0], (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)))
    total = _add_scaled(w[3], k[3], _add_scaled(w[2], k[2], total))
    total = _add_scaled(w[5], k[5], _add_scaled(w[4], k[4], total))
    return _add_scaled(w[7], k[7], _add_scaled(w[6], k[6], total))


@formula
def _squared_norm(x: State, scale: State) -> float:
    a, b, c, d, e, f = (
        x[0] * scale[0],
        x[1] * scale[1],
        x[2] * scale[2],
        x[3] * scale[3],
        x[4] * scale[4],
        x[5] * scale[5],
    )
    return fma(a, a, fma(b, b, c * c)) + fma(d, d, fma(e, e, f * f))


def stepper(rates: Formula[..., Any]) -> Formula[..., Any]:
    """The formula `advance(state, h, args)` for y' = `rates(y[0], args)`.

    It returns the new state and an estimate of the step's error, relative to each component, which
    must be positive after the step. The stages are written out: a loop over them spends most of its
    time moving vectors about in memory.
    """

    @formula
    def advance(state: State, h: float, args: tuple[float, ...]) -> tuple[State, float]:
        y = state[0]
        # fmt: off
        k1 = rates(y, args)
        slope = 0.05260015195876773 * k1[0]
        k2 = rates(fma(h, slope, y), args)
        slope = 0.0197250569845379 * k1[0] + 0.0591751709536137 * k2[0]
        k3 = rates(fma(h, slope, y), args)
        slope = 0.02958758547680685 * k1[0] + 0.08876275643042054 * k3[0]
        k4 = rates(fma(h, slope, y), args)
        slope = (
            0.2413651341592667 * k1[0] - 0.8845494793282861 * k3[0] + 0.924834003261792 * k4[0]
        )
        k5 = rates(fma(h, slope, y), args)
        slope = (
            0.037037037037037035 * k1[0] + 0.17082860872947386 * k4[0] + 0.12546768756682242 * k5[0]
        )
        k6 = rates(fma(h, slope, y), args)
        slope = (
            0.037109375 * k1[0] + 0.17025221101954405 * k4[0] + 0.06021653898045596 * k5[0]
            - 0.017578125 * k6[0]
        )
        k7 = rates(fma(h, slope, y), args)
        slope = (
            0.03709200011850479 * k1[0] + 0.17038392571223998 * k4[0] + 0.10726203044637328 * k5[0]
            - 0.015319437748624402 * k6[0] + 0.008273789163814023 * k7[0]
        )
        k8 = rates(fma(h, slope, y), args)
        slope = (
            0.6241109587160757 * k1[0] - 3.3608926294469414 * k4[0] - 0.868219346841726 * k5[0]
            + 27.59209969944671 * k6[0] + 20.154067550477894 * k7[0] - 43.48988418106996 * k8[0]
        )
        k9 = rates(fma(h, slope, y), args)
        slope = (
            0.47766253643826434 * k1[0] - 2.4881146199716677 * k4[0] - 0.590290826836843 * k5[0]
            + 21.230051448181193 * k6[0] + 15.279233632882423 * k7[0] - 33.28821096898486 * k8[0]
            - 0.020331201708508627 * k9[0]
        )
        k10 = rates(fma(h, slope, y), args)
        slope = (
            -0.9371424300859873 * k1[0] + 5.186372428844064 * k4[0] + 1.0914373489967295 * k5[0]
            - 8.149787010746927 * k6[0] - 18.52006565999696 * k7[0] + 22.739487099350505 * k8[0]
            + 2.4936055526796523 * k9[0] - 3.0467644718982196 * k10[0]
        )
        k11 = rates(fma(h, slope, y), args)
        slope = (
            2.273310147516538 * k1[0] - 10.53449546673725 * k4[0] - 2.0008720582248625 * k5[0]
            - 17.9589318631188 * k6[0] + 27.94888452941996 * k7[0] - 2.8589982771350235 * k8[0]
            - 8.87285693353063 * k9[0] + 12.360567175794303 * k10[0] + 0.6433927460157636 * k11[0]
        )
        k12 = rates(fma(h, slope, y), args)
        # fmt: on
        stages = (k1, k6, k7, k8, k9, k10, k11, k12)
        ahead = _add_scaled(h, _weigh(_SOLUTION, stages), state)
        scale = (h / ahead[0], h / ahead[1], h / ahead[2], h / ahead[3], h / ahead[4], h / ahead[5])
        fine, coarse = (
            _squared_norm(_weigh(_FIFTH, stages), scale),
            _squared_norm(_weigh(_THIRD, stages), scale),
        )
        return ahead, fine / sqrt(fma(0.01, coarse, fine) + 1e-300)

    return advance
