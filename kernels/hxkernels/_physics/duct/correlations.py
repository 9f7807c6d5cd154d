"""Heat transfer, friction and drag of a tube in a cross flow, and the ranges in which they hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Real, number, where
from hxkernels._physics.publishing import public

LAMINAR_END, TURBULENT_START = 2300.0, 1e4

_DITTUS_BOELTER = "Dittus and Boelter (1930), in the form that McAdams gave it."
_GNIELINSKI = "Gnielinski, International Chemical Engineering 16 (1976), with Petukhov's friction factor."
_ENTRY = _GNIELINSKI + " For the entry region, Gnielinski's mean Nu and Shah's apparent friction factor."

Doubts = list[tuple[Real, str]]


class Flow(NamedTuple):
    """The flow inside. The Reynolds number `regime` picks the smooth piece just above it, so that a kink
    can be approached from either side."""

    reynolds: Real
    prandtl: Real
    length_ratio: Real
    temperature_number: Real
    regime: Real


class Correlation(NamedTuple):
    """The mean Nu and Darcy's f inside the tube, and the Reynolds numbers at which they have kinks."""

    nusselt: Callable[[Flow], Real]
    friction: Callable[[Flow], Real]
    doubts: Callable[[Flow], Doubts]
    kinks: tuple[float, ...] = ()


@public("duct", example=([1e5, 1, 0.5], 230), source=_DITTUS_BOELTER)
def nusselt_dittus_boelter(reynolds: Real, prandtl: Real, temperature_number: Real) -> Real:
    """0.023·Re^0.8·Pr^n, with n = 0.3 for N_T ≥ 0 (a fluid that is cooled), else 0.4.

    It holds for Re ≥ 1e4, Pr from 0.6 to 160, and a tube at least 10 diameters long.
    """
    heated = where(temperature_number < 0, 0.023 * prandtl**0.4, temperature_number)  # hands on a NaN
    return reynolds**0.8 * where(temperature_number >= 0, 0.023 * prandtl**0.3, heated)


@public("duct", example=([1e5], 0.0184), source=_DITTUS_BOELTER)
def friction_dittus_boelter(reynolds: Real) -> Real:
    """Darcy's f = 0.184·Re^−0.2, the power law that goes with Dittus and Boelter's Nu. For Re ≥ 1e4."""
    return 0.184 * reynolds**-0.2


def _petukhov(reynolds: Real) -> Real:
    return (0.790 * np.log(reynolds) - 1.64) ** -2


def _gnielinski(reynolds: Real, prandtl: Real) -> Real:
    eighth = _petukhov(reynolds) / 8
    return eighth * (reynolds - 1000) * prandtl / (1 + np.sqrt(eighth) * (12.7 * (prandtl ** (2 / 3) - 1)))


def _developing_nusselt(reynolds: Real, prandtl: Real, length_ratio: Real) -> Real:
    """Gnielinski's mean for laminar flow whose velocity and temperature both develop from the inlet."""
    graetz = reynolds * (prandtl / length_ratio)
    thermal = 1.615 * graetz ** (1 / 3)
    hydrodynamic = (2 / (1 + 22 * prandtl)) ** (1 / 6) * graetz**0.5
    return (3.66**3 + 0.7**3 + (thermal - 0.7) ** 3 + hydrodynamic**3) ** (1 / 3)


def _developing_friction(reynolds: Real, length_ratio: Real) -> Real:
    """Shah's apparent f of laminar flow, with the momentum that the developing profile takes up."""
    x = length_ratio / reynolds
    return 4 / reynolds * (3.44 / x**0.5 + (1.25 / (4 * x) + 16 - 3.44 / x**0.5) / (1 + 0.00021 / x**2))


def _by_regime(flow: Flow, laminar: Callable[[Real], Real], turbulent: Callable[[Real], Real]) -> Real:
    """Laminar up to Re = 2300, turbulent from 1e4, and linear in Re between those two ends."""
    low, high = laminar(number(LAMINAR_END)), turbulent(number(TURBULENT_START))
    between = low + (flow.reynolds - LAMINAR_END) * ((high - low) / (TURBULENT_START - LAMINAR_END))
    slower = where(flow.regime < LAMINAR_END, laminar(flow.reynolds), between)
    return where(flow.regime >= TURBULENT_START, turbulent(flow.reynolds), slower)


def _nusselt_developed(flow: Flow) -> Real:
    return _by_regime(flow, lambda _: 3.66, partial(_gnielinski, prandtl=flow.prandtl))


def _friction_developed(flow: Flow) -> Real:
    return _by_regime(flow, lambda reynolds: 64 / reynolds, _petukhov)


def _nusselt_with_entry(flow: Flow) -> Real:
    return _by_regime(
        flow,
        lambda reynolds: _developing_nusselt(reynolds, flow.prandtl, flow.length_ratio),
        lambda reynolds: _gnielinski(reynolds, flow.prandtl) * (1 + flow.length_ratio ** (-2 / 3)),
    )


def _friction_with_entry(flow: Flow) -> Real:
    return _by_regime(flow, partial(_developing_friction, length_ratio=flow.length_ratio), _petukhov)


@public("duct", example=([2e4, 0.7], 51.371), source=_GNIELINSKI)
def nusselt_gnielinski(reynolds: Real, prandtl: Real) -> Real:
    """Nu of developed flow: (f/8)(Re − 1000)·Pr/(1 + 12.7·√(f/8)·(Pr^⅔ − 1)) from Re = 1e4 to 5e6.

    It is 3.66 up to Re = 2300, and linear in Re between. Past laminar flow it holds for Pr from 0.5 to 2000.
    """
    return where(
        np.isnan(prandtl), prandtl, _nusselt_developed(Flow(reynolds, prandtl, None, None, reynolds))
    )


@public("duct", example=([1000], 0.064), source=_GNIELINSKI)
def friction_gnielinski(reynolds: Real) -> Real:
    """Darcy's f: 64/Re up to Re = 2300, (0.790·ln Re − 1.64)^−2 from 1e4, and linear in Re between."""
    return _friction_developed(Flow(reynolds, None, None, None, reynolds))


@public("duct", example=([2000, 7, 10], 22.399), source=_ENTRY)
def nusselt_gnielinski_entry(reynolds: Real, prandtl: Real, length_ratio: Real) -> Real:
    """The mean Nu over a tube with its entry region, for Re up to 5e6 and N_L ≥ 1.

    Up to Re = 2300, Nu³ = 3.66³ + 0.7³ + (1.615·Gz^⅓ − 0.7)³ + ((2/(1 + 22·Pr))^⅙·Gz^½)³ with Gz = Re·Pr/N_L.
    From 1e4 it is `nusselt_gnielinski` times 1 + N_L^−⅔, and between those it is linear in Re.
    """
    return _nusselt_with_entry(Flow(reynolds, prandtl, length_ratio, None, reynolds))


@public("duct", example=([2000, 10], 0.10365), source=_ENTRY)
def friction_gnielinski_entry(reynolds: Real, length_ratio: Real) -> Real:
    """`friction_gnielinski`, with Shah's apparent f of developing flow in place of 64/Re.

    That is f·Re/4 = 3.44/√ξ + (1.25/(4ξ) + 16 − 3.44/√ξ)/(1 + 0.00021/ξ²), with ξ = N_L/Re.
    """
    friction = _friction_with_entry(Flow(reynolds, None, length_ratio, None, reynolds))
    return where(np.isnan(length_ratio), length_ratio, friction)


@public(
    "duct",
    example=([1e4, 0.7], 53.328),
    source="Churchill and Bernstein, Journal of Heat Transfer 99 (1977).",
)
def nusselt_churchill_bernstein(reynolds: Real, prandtl: Real) -> Real:
    """The mean Nu of a cylinder in a cross flow, for Re·Pr ≥ 0.2.

    Nu = 0.3 + 0.62·Re^½·Pr^⅓·(1 + (Re/282000)^⅝)^⅘/(1 + (0.4/Pr)^⅔)^¼.
    """
    factor = 0.62 * prandtl ** (1 / 3) / (1 + (0.4 / prandtl) ** (2 / 3)) ** (1 / 4)
    wake = reynolds ** (5 / 8) * number(282000) ** (-5 / 8)
    return 0.3 + factor * reynolds ** (1 / 2) * (1 + wake) ** (4 / 5)


@public("duct", example=([1000], 1.1), source="White's fit to the drag of a smooth cylinder.")
def drag_coefficient(reynolds: Real) -> Real:
    """C_D = 1 + 10·Re^−⅔ of a cylinder in a cross flow. For Re from 1 to 2e5."""
    return 1 + 10 * reynolds ** (-2 / 3)


def cylinder_doubts(reynolds: Real, prandtl: Real) -> Doubts:
    return [
        ((reynolds < 1) | (reynolds * prandtl < 0.2), "the cross flow is too slow: Re < 1 or Re·Pr < 0.2"),
        (reynolds > 2e5, "the cross flow is past the drag crisis at Re = 2e5"),
    ]


_IN_THE_ENTRY = (
    "the tube is shorter than its thermal entry length; correlation gnielinski_entry includes that"
)


def _dittus_boelter_doubts(flow: Flow) -> Doubts:
    return [
        (flow.reynolds < 1e4, "dittus_boelter needs a Reynolds number of 1e4 or more; gnielinski does not"),
        ((flow.prandtl < 0.6) | (flow.prandtl > 160), "dittus_boelter needs a Prandtl number of 0.6 to 160"),
        (flow.length_ratio < 10, _IN_THE_ENTRY),
    ]


def _gnielinski_doubts(flow: Flow) -> Doubts:
    unusual = (flow.reynolds > LAMINAR_END) & ((flow.prandtl < 0.5) | (flow.prandtl > 2000))
    return [
        (flow.reynolds > 5e6, "Gnielinski's correlation needs a Reynolds number of 5e6 or less"),
        (unusual, "past laminar flow, Gnielinski's correlation needs a Prandtl number of 0.5 to 2000"),
        (flow.reynolds * flow.prandtl < 10, "conduction along the tube matters, since Re·Pr is below 10"),
    ]


def _developed_doubts(flow: Flow) -> Doubts:
    """The entry length is 0.05·Re·Pr diameters, and at least 10. Past laminar flow that overstates it, so
    the entry must also add a quarter to Nu, as it always does within that length in laminar flow."""
    entry_length = np.maximum(0.05 * np.minimum(flow.reynolds, LAMINAR_END) * flow.prandtl, 10)
    gain = where(flow.length_ratio < entry_length, _nusselt_with_entry(flow) / _nusselt_developed(flow), 1.0)
    return [*_gnielinski_doubts(flow), (gain > 1.25, _IN_THE_ENTRY)]


def _entry_doubts(flow: Flow) -> Doubts:
    return [*_gnielinski_doubts(flow), (flow.length_ratio < 1, "the tube is shorter than its bore is wide")]


_KINKS = (LAMINAR_END, TURBULENT_START)
CORRELATIONS = {
    "dittus_boelter": Correlation(
        lambda flow: nusselt_dittus_boelter(flow.reynolds, flow.prandtl, flow.temperature_number),
        lambda flow: friction_dittus_boelter(flow.reynolds),
        _dittus_boelter_doubts,
    ),
    "gnielinski": Correlation(_nusselt_developed, _friction_developed, _developed_doubts, _KINKS),
    "gnielinski_entry": Correlation(_nusselt_with_entry, _friction_with_entry, _entry_doubts, _KINKS),
}
