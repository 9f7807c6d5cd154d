"""Dormand and Prince's Runge–Kutta method of order 8 (DOP853), with a step size for each point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hxkernels._graph import Real, Table, differentiated_as, fma, iterate, reason, repeat, where

NOT_CONVERGED = reason("the integration could not reach its tolerance")

# For stages 2 to 12, the weights of the stages before. Then those of all twelve in the solution, and in
# its differences from the solutions of order 5 and 3.
# fmt: off
_WEIGHTS = (
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0, 0.08876275643042054),
    (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
     0.008273789163814023),
    (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
     20.154067550477894, -43.48988418106996),
    (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
     15.279233632882423, -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
     -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
     27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
    (0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259),
    (0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
     -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294),
    (-0.18980075407240762, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082),
)
# fmt: on
_STAGES = 12
_SHARES = [
    [*([row[stage] for row in _WEIGHTS[stage:-3]] + [0] * stage), *(row[stage] for row in _WEIGHTS[-3:])]
    for stage in range(_STAGES)
]
"""For each stage, its weights in the eleven stages that follow it, and in the three results."""

Rates = Callable[[Any], Sequence[Real]]


def integrate(
    rates: Rates,
    start: Any,
    first_step: Real,
    *,
    rtol: Real,
    atol: Sequence[Real] | None = None,
    max_steps: int = 2000,
    longest_step: Real = 1.0,
    fault: Callable[[Any], Real] = lambda y: 0.0,
    unrolled: bool = False,
) -> Any:
    """y at t = 1, for dy/dt = `rates(y)` and y = `start` at t = 0. y is a list or a NamedTuple of numbers.

    Each step's error in a component is held to its `atol` plus `rtol` times its value. Without `atol`, no
    component may be zero. `fault(y)` is 0, or a reason that ends the integration and is then every result;
    so is a reason among the rates. Cheap rates run faster `unrolled`, but are then compiled twelve times.
    """
    make = getattr(start, "_make", list)
    floors = atol and [each / rtol for each in atol]

    def step(state: Any, count: Real) -> tuple[Any, Real]:
        y, left, h, _ = state
        h = np.minimum(
            h if isinstance(longest_step, float) and longest_step >= 1 else np.minimum(h, longest_step), left
        )
        ahead, error = _advance(lambda values: rates(make(values)), y, h, floors, unrolled)
        taken = error <= rtol
        y = make(where(taken, new, old) for new, old in zip(ahead, y, strict=True))
        left = where(taken, left - h, left)
        # A trial step may stray where there are no rates. Only a tiny one proves that y does.
        stuck = np.isnan(error) & ~(h >= 1e-10 * first_step)
        failure = where(stuck, error, fault(y))
        growth = 0.9 * np.sqrt(np.sqrt(np.sqrt(rtol / error)))
        h = differentiated_as(h * where(growth > 0.2, np.minimum(growth, 4.0), 0.2), 0.0)
        return (y, left, h, failure), (left > 0) & (failure == 0)

    # Step sizes take no part in a derivative.
    first_step = differentiated_as(np.minimum(first_step, 1.0), 0.0)
    y, left, _, failure = iterate(
        step, (start, 1.0, first_step, 0.0), max_steps, first_step > 0, NOT_CONVERGED
    )
    failure = where(np.isnan(first_step), first_step, failure)
    failure = where((failure == 0) & (left > 0), NOT_CONVERGED, failure)
    return make(where(failure == 0, each, failure) for each in y)


def _advance(rates: Rates, y: Any, h: Real, floors: Any, unrolled: bool) -> tuple[list[Real], Real]:
    """y after one step, and the step's relative error."""

    def stage(sums: Any, shares: Sequence[Real]) -> Any:
        """Each component has a queue of weighted sums of its rates: the coming stages', then the results'."""
        slopes = rates((fma(h, queue[0], each) for queue, each in zip(sums, y, strict=True)))
        return [
            [
                total if isinstance(share, int) else fma(share, slope, total)
                for share, total in zip(shares, [*queue[1:-3], 0.0, *queue[-3:]], strict=True)
            ]
            for queue, slope in zip(sums, slopes, strict=True)
        ]

    length = len(_SHARES[0])
    sums = [[0.0] * length] * len(y)
    if unrolled:
        sums = reduce(stage, _SHARES, sums)
    else:
        table = Table(_SHARES)
        sums = repeat(lambda sums, k: stage(sums, table.row(k * length, length)), sums, _STAGES)
    ahead = [fma(h, queue[-3], each) for queue, each in zip(sums, y, strict=True)]
    sizes = [abs(each) + floor for each, floor in zip(ahead, floors, strict=True)] if floors else ahead
    fine, coarse = (
        sum((queue[place] * (h / each)) ** 2 for queue, each in zip(sums, sizes, strict=True))
        for place in (-2, -1)
    )
    return ahead, fine / np.sqrt(fine + 0.01 * coarse + 1e-300)
