"""The duct: its closed form, its optimum, and its integration with constant and with real properties."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import jax
import numpy as np
from CoolProp import CoolProp
from scipy.integrate import DOP853, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize.elementwise import find_minimum

from array_peers import ClosedForm, ours
from hxkernels._physics.duct.balances import TOLERANCE
from hxsweep._models import find_model
from timing import FASTEST, Entrant, Job

AXES = ("reynolds", "reynolds_ratio", "length_ratio", "temperature_number")
TUBE = SimpleNamespace(**find_model("duct_ode").defaults)
PR_IN = TUBE.viscosity_in * TUBE.cp_in / TUBE.conductivity_in
PR_OUT = TUBE.viscosity_out * TUBE.cp_out / TUBE.conductivity_out
CROSSFLOW = 0.62 * PR_OUT ** (1 / 3) / (1 + (0.4 / PR_OUT) ** (2 / 3)) ** 0.25
COOLED, HEATED = PR_IN**0.7 / 0.023, PR_IN**0.6 / 0.023
OUTER = TUBE.viscosity_in * TUBE.cp_in / TUBE.conductivity_out
FRICTION = (
    0.184 / 8 * (TUBE.viscosity_in / (TUBE.density_in * TUBE.d_inner)) ** 2 / (TUBE.t_ambient * TUBE.cp_in)
)
DRAG = 2 / math.pi * TUBE.viscosity_out**3 / (TUBE.density_out * TUBE.d_outer) ** 2 / TUBE.t_ambient
DRAG_PER_CAPACITY = DRAG / (TUBE.viscosity_in * TUBE.cp_in)
WAKE = math.log(282000) * 0.625


def closed_form(xp: Any) -> Callable[..., Any]:
    """Dittus and Boelter's case, with the constants folded and each logarithm taken once."""

    def entropy_number(re: Any, a: Any, n_l: Any, n_t: Any) -> Any:
        fifth, outer = xp.exp(0.2 * xp.log(re)), a * re
        log_outer = xp.log(outer)
        wake = xp.exp(0.8 * xp.log(1.0 + xp.exp(0.625 * log_outer - WAKE)))
        lag = xp.where(n_t >= 0.0, COOLED, HEATED) * fifth + OUTER * re / (
            0.3 + CROSSFLOW * xp.sqrt(outer) * wake
        )
        x = 4.0 * n_l / lag
        theta = n_t * xp.exp(-x)
        log = xp.log((1.0 + theta) / (1.0 + n_t))
        drag = DRAG_PER_CAPACITY * a * outer * outer * (1.0 + 10.0 * xp.exp(-2 / 3 * log_outer))
        return n_t - theta + log + FRICTION * re * re / fifth * lag * (log + x) + drag * n_l

    return entropy_number


def _scipy_optimum(a: Any, n_l: Any, n_t: Any) -> Any:
    """A coarse scan brackets the last dip, which is then refined and must beat the lower end."""

    def entropy(u: Any, *args: Any) -> Any:
        return closed_form(np)(np.exp(u), *args)

    low, high = np.log([1e3, 1e6])
    scan = np.r_[low, np.linspace(low + 1e-6, high - 1e-6, 12), high]
    values = np.array([entropy(u, a, n_l, n_t) for u in scan])
    dips = (values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])
    has_dip = dips.any(axis=0)
    middle = len(dips) - dips[::-1, has_dip].argmax(axis=0)
    found = find_minimum(
        entropy,
        (scan[middle - 1], scan[middle], scan[middle + 1]),
        args=(a[has_dip], n_l[has_dip], n_t[has_dip]),
        tolerances={"xatol": 1e-8, "xrtol": 0, "frtol": 1e-15},
    )
    answer = np.full(a.shape, np.nan)
    answer[has_dip] = np.where(found.f_x < values[0, has_dip], np.exp(found.x), np.nan)
    return answer


def _balances(xp: Any, properties: Callable[..., Any] | None, re: Any, a: Any, n_l: Any, n_t: Any) -> Any:
    """The rates in hxsweep's variables, the first step, and N_s from the final state."""
    inlet = TUBE.density_in, TUBE.cp_in, TUBE.viscosity_in, TUBE.conductivity_in
    density, cp, viscosity, conductivity = properties(TUBE.t_ambient * (1 + n_t)) if properties else inlet
    outer, flow, exponent = a * re, re * viscosity, xp.where(n_t >= 0, 0.7, 0.6)
    nusselt = 0.3 + CROSSFLOW * xp.sqrt(outer) * (1 + (outer / 282000) ** 0.625) ** 0.8
    outer_lag = flow * cp / (TUBE.conductivity_out * nusselt)

    def film(rho: Any, c: Any, mu: Any, k: Any) -> Any:
        fifth, per_cp = xp.exp(0.2 * xp.log(flow / mu)), cp / c
        inner_lag = fifth * xp.exp(exponent * xp.log(mu * c / k)) * per_cp / 0.023
        return 1 / (inner_lag + outer_lag), per_cp, 0.184 / fifth, density / rho

    first = film(density, cp, viscosity, conductivity)

    def rates(passed: Any) -> Any:
        remaining = xp.exp(-4 * n_l * passed)
        t = 1 + n_t * remaining
        st, per_cp, f, v = film(*properties(TUBE.t_ambient * t)) if properties else first
        return st * per_cp, st, st * remaining, st * remaining * remaining / t, f * v, f * v * v / t

    def entropy_number(y: Any) -> Any:
        friction = 0.5 * (flow / (density * TUBE.d_inner)) ** 2 / (TUBE.t_ambient * cp) * y[5]
        drag = DRAG / (viscosity * cp) * a * outer * outer * (1 + 10 * outer ** (-2 / 3))
        return n_l * (4 * n_t * n_t * y[3] + friction + drag)

    return rates, xp.minimum(0.05 / (n_l * first[0]), 1.0), entropy_number


def _dop853(xp: Any, loop: Callable[..., Any], properties: Any, *arrays: Any) -> Any:
    """hxsweep's method, tolerance and step control, on whole arrays."""
    rates, first_step, entropy_number = _balances(xp, properties, *arrays)

    def combined(weights: Any, stages: list[Any], i: int) -> Any:
        return sum(float(w) * k[i] for w, k in zip(weights, stages, strict=False) if w)

    def advance(state: Any) -> Any:
        y, left, h = state
        h, stages = xp.minimum(h, left), list[Any]()
        for row in DOP853.A:
            stages.append(rates(y[0] + h * combined(row, stages, 0)))
        ahead = [y[i] + h * combined(DOP853.B, stages, i) for i in range(6)]
        fine, coarse = (
            sum((h * combined(weights, stages, i) / ahead[i]) ** 2 for i in range(6))
            for weights in (DOP853.E5, DOP853.E3)
        )
        error = fine / xp.sqrt(fine + 0.01 * coarse + 1e-300) + 1e-300
        taken, growth = error <= TOLERANCE, 0.9 * xp.sqrt(xp.sqrt(xp.sqrt(TOLERANCE / error)))
        y = [xp.where(taken, new, old) for new, old in zip(ahead, y, strict=True)]
        return y, xp.where(taken, left - h, left), h * xp.clip(growth, 0.2, 4.0)

    start = [xp.zeros_like(first_step)] * 6, xp.ones_like(first_step), first_step
    return entropy_number(loop(lambda state: (state[1] > 0).any(), advance, start)[0])


def _while_loop(going: Callable[..., Any], advance: Callable[..., Any], state: Any) -> Any:
    while going(state):
        state = advance(state)
    return state


def _coolprop_air() -> Callable[[float], tuple[float, ...]]:
    state = CoolProp.AbstractState("HEOS", "Air")

    def properties(t: float) -> tuple[float, ...]:
        state.update(CoolProp.PT_INPUTS, TUBE.pressure, t)
        return state.rhomass(), state.cpmass(), state.viscosity(), state.conductivity()

    return properties


def _tabulated_air(xp: Any) -> Callable[[Any], list[Any]]:
    """A cubic spline on an even grid, so that a look-up needs no search."""
    knots, direct = np.arange(280.0, 800.0), _coolprop_air()
    spline = CubicSpline(knots, [direct(t) for t in knots])
    table = xp.asarray(spline.c.transpose(2, 0, 1).copy())

    def properties(t: Any) -> list[Any]:
        cell = (t - knots[0]).astype(int)
        d = t - knots[0] - cell
        return [((c[0][cell] * d + c[1][cell]) * d + c[2][cell]) * d + c[3][cell] for c in table]

    return properties


def _ode(fluid: str, arrays: list[Any]) -> dict[str, Entrant]:
    real, block, few = fluid != "constant", 4096, 60
    direct, for_numpy, for_jax = (
        (_coolprop_air(), _tabulated_air(np), _tabulated_air(jax.numpy)) if real else [None] * 3
    )
    scalar = SimpleNamespace(**vars(math), minimum=min, where=lambda c, a, b: a if c else b)

    def solve(*point: float) -> float:
        rates, first_step, entropy_number = _balances(scalar, direct, *point)
        options = {"rtol": TOLERANCE, "atol": 1e-30, "first_step": first_step}
        return entropy_number(
            solve_ivp(lambda _, y: rates(y[0]), (0, 1), np.zeros(6), "DOP853", **options).y[:, -1]
        )

    # Both array peers work in blocks that fit the cache, each of which stops when its own points are done.
    blocks = [array.reshape(-1, block) for array in arrays]
    resident = jax.device_put(blocks)
    compiled = jax.jit(
        lambda b: jax.lax.map(lambda p: _dop853(jax.numpy, jax.lax.while_loop, for_jax, *p), b).ravel()
    )
    points, count = np.array(arrays).T[:few].tolist(), arrays[0].size
    return ours("duct_ode", "entropy_number", dict(zip(AXES, arrays, strict=True)), fluid=fluid) | {
        "NumPy": Entrant(
            lambda: np.ravel([_dop853(np, _while_loop, for_numpy, *p) for p in zip(*blocks, strict=True)]),
            count,
        ),
        "JAX": Entrant(lambda: compiled(resident).block_until_ready(), count),
        "SciPy solve_ivp": Entrant(lambda: [solve(*point) for point in points], few),
    }


def jobs() -> Iterator[Job]:
    inputs = {
        "reynolds": (2e3, 3e5, [10, 1e5]),
        "reynolds_ratio": (0.2, 3, [1e-3, 1]),
        "length_ratio": (20, 150, [1e-6, 1, 1e5]),
        "temperature_number": (-0.4, 1.5, [-0.999999, 0, 1e-6, 1]),
    }
    form = ClosedForm("duct", "entropy_number", closed_form, inputs)
    yield from form.jobs()

    re, a, n_l, n_t = form.arrays()
    tubes = dict(zip(AXES[1:], (a[:400_000], n_l[:400_000], n_t[:400_000]), strict=True))
    few = [array[:20_000] for array in tubes.values()]
    yield Job(
        "`duct_optimum`",
        ours("duct_optimum", "reynolds_opt", tubes)
        | {"SciPy find_minimum": Entrant(lambda: _scipy_optimum(*few), 20_000)},
        {"SciPy find_minimum": 60},
        rtol=1e-4,  # values alone place a flat minimum no better
    )

    arrays = [array[: 8 * 4096] for array in (re, a, n_l, np.abs(n_t))]
    targets = {FASTEST: 3, "SciPy solve_ivp": 1000}
    yield Job("`duct_ode`, constant properties", _ode("constant", arrays), targets, rtol=1e-8)
    yield Job("`duct_ode`, air", _ode("Air", arrays), targets, rtol=1e-8)
