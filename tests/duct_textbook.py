"""The duct's equations as a textbook prints them, for NumPy (real or complex) and for mpmath."""

from types import SimpleNamespace

import mpmath
import numpy as np

import hxsweep
from hxkernels._graph.reasons import reason_codes, reason_text

DEFAULTS = {
    "length_ratio": 2 / 0.027,
    "temperature_number": 280 / 293,
    "t_ambient": 293.0,
    "d_inner": 0.027,
    "d_outer": 0.032,
    "density_in": 0.61581,
    "cp_in": 1045.08,
    "viscosity_in": 2.98052e-5,
    "conductivity_in": 0.044409,
    "density_out": 1.20519,
    "cp_out": 1006.14,
    "viscosity_out": 1.81984e-5,
    "conductivity_out": 0.025863,
    "nusselt_gain_in": 1.0,
    "friction_gain": 1.0,
    "nusselt_gain_out": 1.0,
    "drag_gain": 1.0,
}
CORRELATIONS = ("dittus_boelter", "gnielinski", "gnielinski_entry")
PRECISE = SimpleNamespace(
    exp=mpmath.exp, log=mpmath.log, pi=mpmath.pi, real=lambda x: x, where=lambda c, a, b: a if c else b
)


def inside(xp, correlation, re, pr, cooled, n_l):
    """Nu and Darcy's f."""
    if correlation == "dittus_boelter":
        return 0.023 * re**0.8 * pr ** xp.where(cooled, 0.3, 0.4), 0.184 * re**-0.2
    laminar, turbulent = xp.real(re) <= 2300, xp.real(re) >= 1e4
    high = xp.where(turbulent, re, 1e4)
    f = (0.790 * xp.log(high) - 1.64) ** -2
    nu = f / 8 * (high - 1000) * pr / (1 + 12.7 * (f / 8) ** 0.5 * (pr ** (2 / 3) - 1))
    slow = xp.where(laminar, re, 2300)
    slow_nu, slow_f = 3.66, 64 / slow
    if correlation == "gnielinski_entry":
        graetz, x = slow * pr / n_l, n_l / slow
        third = (2 / (1 + 22 * pr)) ** (1 / 6) * graetz**0.5
        slow_nu = (3.66**3 + 0.7**3 + (1.615 * graetz ** (1 / 3) - 0.7) ** 3 + third**3) ** (1 / 3)
        slow_f = 4 * (3.44 / x**0.5 + (1.25 / (4 * x) + 16 - 3.44 / x**0.5) / (1 + 0.00021 / x**2)) / slow
        nu = nu * (1 + (1 / n_l) ** (2 / 3))
    share = xp.where(turbulent, 1, xp.where(laminar, 0, (re - 2300) / 7700))
    return (1 - share) * slow_nu + share * nu, (1 - share) * slow_f + share * f


def outside(re, pr):
    """Nu, and C_D·Re³."""
    wake = (1 + (re / 282000) ** 0.625) ** 0.8
    nu = 0.3 + 0.62 * re**0.5 * pr ** (1 / 3) / (1 + (0.4 / pr) ** (2 / 3)) ** 0.25 * wake
    return nu, re**3 + 10 * re ** (7 / 3)


def duct(xp, correlation, **inputs):
    p = SimpleNamespace(**DEFAULTS | inputs)
    re, n_t, n_l = p.reynolds, p.temperature_number, p.length_ratio
    pr = p.viscosity_in * p.cp_in / p.conductivity_in
    nu_in, f = inside(xp, correlation, re, pr, n_t >= 0, n_l)
    nu_out, drag = outside(re * p.reynolds_ratio, p.viscosity_out * p.cp_out / p.conductivity_out)
    nu_in, nu_out, f = nu_in * p.nusselt_gain_in, nu_out * p.nusselt_gain_out, f * p.friction_gain
    st = 1 / (re * pr * (1 / nu_in + p.conductivity_in / p.conductivity_out / nu_out))
    x = 4 * st * n_l
    log = xp.log((1 + n_t * xp.exp(-x)) / (1 + n_t))
    b_in = p.t_ambient * p.cp_in * (p.density_in * p.d_inner / p.viscosity_in) ** 2
    b_out = p.t_ambient * p.cp_out * (p.density_out * p.d_outer / p.viscosity_out) ** 2
    n_c = p.viscosity_out * p.cp_out / (p.viscosity_in * p.cp_in)
    parts = {
        "entropy_heat": n_t * (1 - xp.exp(-x)) + log,
        "entropy_friction": f * re**2 * (log + x) / (8 * st * b_in),
        "entropy_drag": p.drag_gain * drag * n_l * n_c / (xp.pi / 2 * re * b_out),
    }
    total, speed = sum(parts.values()), re * p.viscosity_in / (p.density_in * p.d_inner)
    capacity_rate = p.density_in * speed * xp.pi / 4 * p.d_inner**2 * p.cp_in
    return parts | {
        "entropy_number": total,
        "bejan": parts["entropy_heat"] / total,
        "stanton": st,
        "t_out": p.t_ambient * (1 + n_t * xp.exp(-x)),
        "duty": capacity_rate * p.t_ambient * n_t * (1 - xp.exp(-x)),
        "pressure_drop": f * n_l * p.density_in * speed**2 / 2,
    }


def log_uniform(random, low, high, count):
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def random_ducts(random, count):
    """Gases, water, oils and liquid metals, in short and long tubes, with every gain at work."""
    spans = {
        "reynolds_ratio": (1e-3, 30),
        "length_ratio": (1, 1e4),
        "t_ambient": (200, 600),
        "d_inner": (2e-3, 0.3),
        "d_outer": (3e-3, 0.3),
        "nusselt_gain_in": (0.5, 5),
        "friction_gain": (0.5, 20),
        "nusselt_gain_out": (0.5, 20),
        "drag_gain": (0.3, 5),
    }
    for side in ("in", "out"):
        spans |= {f"density_{side}": (0.1, 1e4), f"cp_{side}": (100, 1e4), f"viscosity_{side}": (1e-5, 1e-2)}
    inputs = {name: log_uniform(random, *span, count) for name, span in spans.items()}
    for side in ("in", "out"):
        prandtl = log_uniform(random, 3e-3, 3e3, count)
        inputs[f"conductivity_{side}"] = inputs[f"viscosity_{side}"] * inputs[f"cp_{side}"] / prandtl
    return inputs | {"temperature_number": log_uniform(random, 0.02, 30, count) - 1}


def reasons(values):
    """Why each value is NaN, or "" for a number."""
    values = np.array(values, float, ndmin=1)
    return np.where(np.isnan(values), [reason_text(code) for code in reason_codes(values)], "")


def assert_order_does_not_matter(model, output, arrays, **fixed):
    order = np.random.default_rng(1).permutation(len(next(iter(arrays.values()))))
    straight = hxsweep.evaluate(model, [output], **arrays, **fixed)[output]
    shuffled = hxsweep.evaluate(model, [output], **{k: v[order] for k, v in arrays.items()}, **fixed)[output]
    np.testing.assert_array_equal(shuffled.view(np.uint64), straight[order].view(np.uint64))
