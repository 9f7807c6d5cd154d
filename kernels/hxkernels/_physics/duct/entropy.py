"""Entropy generation of a fluid with constant properties in a tube in a cross flow.

θ = (T − T_∞)/T_∞ falls from N_T at the inlet to N_T·e^−x, with x = NTU = 4·St·N_L. Λ = ln(T_out/T_in).
"""

from __future__ import annotations

from math import pi

import numpy as np

from hxkernels._graph import Real, fma, rarely, where
from hxkernels._maths.smooth import decay, log_and_gap
from hxkernels._physics.publishing import public


def inverse_stanton(
    reynolds: Real, prandtl: Real, nusselt_in: Real, nusselt_out: Real, conductivity_ratio: Real
) -> Real:
    """1/St. The paper misprints k_in/k_out as N_L."""
    return reynolds * prandtl * (1 / nusselt_in + conductivity_ratio / nusselt_out)


@public("duct", example=([1e4, 0.7, 35, 70, 2], 0.0025))
def stanton(
    reynolds: Real, prandtl: Real, nusselt_in: Real, nusselt_out: Real, conductivity_ratio: Real
) -> Real:
    """1/(Re·Pr·(1/Nu_in + (k_in/k_out)/Nu_out)), the Stanton number of both films in series."""
    return 1 / inverse_stanton(reynolds, prandtl, nusselt_in, nusselt_out, conductivity_ratio)


@public("duct", example=([1, 0.5], 1.1839))
def outlet_ratio(ntu: Real, temperature_number: Real) -> Real:
    """T_out/T_∞ = 1 + N_T·e^−NTU."""
    exp_neg, one_minus_exp = decay(ntu)
    # Near N_T = −1 the sum cancels. There it is (1 + N_T) − N_T(1 − e^−x), whose terms are both positive.
    return where(
        rarely(temperature_number < -0.5),
        fma(-temperature_number, one_minus_exp, 1 + temperature_number),
        fma(temperature_number, exp_neg, 1.0),
    )


def _cooling(ntu: Real, temperature_number: Real) -> tuple[Real, Real, Real]:
    """The fraction c = 1 − T_out/T_in by which the fluid cools, Λ, and −c − Λ."""
    per_inlet = 1 / (1 + temperature_number)
    cooling = decay(ntu)[1] * (temperature_number * per_inlet)
    return cooling, *log_and_gap(-cooling, outlet_ratio(ntu, temperature_number) * per_inlet)


@public("duct", example=([1, 0.5], 0.079443))
def entropy_heat(ntu: Real, temperature_number: Real) -> Real:
    """The entropy number of heat transfer: N_T(1 − e^−NTU) + Λ, with Λ = ln(T_out/T_in)."""
    cooling, logarithm, gap = _cooling(ntu, temperature_number)
    # Near N_T = 0 the two terms cancel to first order, so Λ's linear term is taken out.
    return where(
        abs(temperature_number) < 0.5,
        fma(temperature_number, cooling, -gap),
        fma(temperature_number, decay(ntu)[1], logarithm),
    )


def friction_integral(ntu: Real, temperature_number: Real) -> Real:
    """∫(T_∞/T) dx = Λ + x: friction generates more entropy in a colder fluid."""
    exp_neg, one_minus_exp = decay(ntu)
    # While the fluid stays far above T_∞, Λ is nearly −x. Their sum is ln(1 + (e^x − 1)/(1 + N_T)).
    return where(
        rarely(temperature_number * exp_neg > 100),
        np.log1p(one_minus_exp / (exp_neg * (1 + temperature_number))),
        _cooling(ntu, temperature_number)[1] + ntu,
    )


@public("duct", example=([1, 0.5, 1e4, 0.03, 0.0025, 1e11], 0.0011451))
def entropy_friction(
    ntu: Real,
    temperature_number: Real,
    reynolds: Real,
    friction_factor: Real,
    stanton: Real,
    dissipation_group: Real,
) -> Real:
    """The entropy number of friction inside: f·Re²·(Λ + NTU)/(8·St·B_in), with Λ = ln(T_out/T_in)."""
    # The paper prints 4 for 8, though its f is Darcy's.
    return (
        friction_factor
        * reynolds**2
        / (8 * stanton * dissipation_group)
        * friction_integral(ntu, temperature_number)
    )


@public("duct", example=([1e4, 2, 100, 1, 0.6, 1e12], 0.030558))
def entropy_drag(
    reynolds: Real,
    reynolds_ratio: Real,
    length_ratio: Real,
    drag_coefficient: Real,
    property_ratio: Real,
    dissipation_group: Real,
) -> Real:
    """The entropy number of drag outside: C_D·N_L·N_C·(a·Re)³/((π/2)·Re·B_out)."""
    scale = reynolds_ratio * (property_ratio / (pi / 2 * dissipation_group))
    return drag_coefficient * (reynolds * reynolds_ratio) ** 2 * scale * length_ratio
