"""Tabulates a stream's fluid at one pressure, and keeps the tables in memory and on disk."""

from __future__ import annotations

import hashlib
import math
from functools import cache, lru_cache
from importlib import metadata
from itertools import pairwise
from math import inf, nan
from pathlib import Path

import numpy as np

from hxkernels._compiler.native import cached
from hxkernels._graph import Array
from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._fluids.equilibrium import FAILURES
from hxsweep._fluids.isobars import Isobar, isobar
from hxsweep._fluids.phases import Stretch
from hxsweep._fluids.piecewise_fit import Curve, Piece, fitted, straight, tables
from hxsweep._fluids.stream_names import INCOMPRESSIBLE, standard_name

ACCURACY = 1e-7
"""Kelvin by which a piece may miss CoolProp. Where c_p is very large, it is held to 0.02 J/kg too."""

PARTS = ("temperature", "enthalpy", "volume", "quality", "enthalpy_at_quality", "entropy_excess", "limits")
"""The tables, as `hxkernels._physics.real_fluids.fluid.Fluid` lists them."""

_T, _H, _S, _V, _X = range(5)
_NOTHING = np.ones(5), np.full(5, 2.0)  # the ends of a table that stands in for none
_GAUSS = np.polynomial.legendre.leggauss(6)
_WIDEST = 1.6  # ratio of a piece's temperatures, for the quadrature of 1/T
_BEYOND = np.array([1.0, 2000.0, 0, 0, 0])  # per kelvin outside the fluid's range. No answer rests on it
_REMEMBERED = 4096  # isobars, of about 10 kB each


def _kelvin(t: Array, h: Array) -> Array:
    return np.minimum(np.maximum(0.02 / _slope(t, h), 1e-10), ACCURACY)


def _slope(x: Array, y: Array) -> Array:
    """The least in each piece."""
    return abs((y[:, 1:] - y[:, :-1]) / (x[:, 1:] - x[:, :-1])).min(axis=1)


_CURVES = (
    Curve(_H, _T, lambda h, t: _kelvin(t, h)),
    Curve(_T, _H, lambda t, h: _kelvin(t, h) * _slope(t, h)),
    Curve(_T, _V, lambda t, v: 1e-8 * v[:, 0] + ACCURACY * _slope(t, v)),
)
_IN_DOME = (Curve(_H, _X, lambda h, x: 1e-8), Curve(_X, _H, lambda x, h: 1e-8 * _slope(x, h)))


@cache
def _recipe() -> str:
    """All that a table depends on, found without the seconds that importing CoolProp takes."""
    try:
        version = metadata.version("CoolProp")
    except metadata.PackageNotFoundError:
        version = load_coolprop().get_global_param_string("version")
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"CoolProp {version} {hashlib.sha256(code).hexdigest()}"


@lru_cache(maxsize=1024)
def stream_fluid(text: str) -> str:
    """The standard spelling of a fluid that a stream may be."""
    with COOLPROP_LOCK:
        return cached(f"{_recipe()} name {text!a}", lambda: standard_name(text).encode()).decode()


def isobar_table(fluid: str, part: str, pressure: float) -> Array:
    """Threads that want the same one wait for the first to make it."""
    with COOLPROP_LOCK:
        return _remembered(stream_fluid(fluid), pressure if 0 < pressure < inf else 0.0)[PARTS.index(part)]


@lru_cache(maxsize=_REMEMBERED)
def _remembered(fluid: str, pressure: float) -> list[Array]:
    def packed() -> bytes:
        made = _tabulated(fluid, pressure)
        return np.concatenate([[len(each) for each in made], *made]).tobytes()

    numbers = np.frombuffer(cached(f"{_recipe()} isobar {fluid} {pressure!r}", packed))
    return np.split(numbers[len(PARTS) :], np.cumsum(numbers[: len(PARTS) - 1], dtype=int))


def _tabulated(fluid: str, pressure: float) -> list[Array]:
    try:
        line = isobar(fluid, pressure) if pressure else Isobar(0.0, inf)
    except FAILURES:
        line = Isobar(0.0, inf)
    liquid, gas = _pieces(line.liquid), _pieces(line.gas)
    dome = _dome(line, liquid, gas)
    known = [*liquid, *(each._replace(terms=each.terms[: len(_CURVES)]) for each in dome), *gas]
    qualities = [each._replace(terms=each.terms[len(_CURVES) :]) for each in dome]
    pieces, gaps = _bridged(known or [straight(*_NOTHING, _CURVES)])

    lowest, highest = line.lowest, line.highest
    if not known:
        gaps = [0.0, inf]
    elif fluid.startswith(INCOMPRESSIBLE):  # CoolProp refuses just the states at which it boils
        lowest, highest = known[0].first[_T], known[-1].last[_T]
    else:
        gaps += [0.0, known[0].first[_T]] * bool(known[0].first[_T] > lowest)
        gaps += [known[-1].last[_T], inf] * bool(known[-1].last[_T] < highest)
    ends = (dome[0].first[_H], dome[-1].last[_H], dome[0].first[_X]) if dome else (nan, nan, nan)
    limits = np.array([lowest, highest, min(gaps, default=inf), max(gaps, default=0.0), line.freezes, *ends])
    in_dome = tables(qualities or [straight(*_NOTHING, _IN_DOME)], _IN_DOME)
    return [*tables(pieces, _CURVES), *in_dome, _entropy_excess(pieces[1:-1]), limits]


def _dome(line: Isobar, liquid: list[Piece], gas: list[Piece]) -> list[Piece]:
    if line.dome:
        return fitted(line.dome.sample, [line.dome.low, line.dome.high], _CURVES + _IN_DOME, 1e-6)
    if not (line.boils and line.liquid and line.gas and liquid and gas):
        return []
    bubble, dew = liquid[-1].last, gas[0].first + np.eye(5)[_X]
    reached = (bubble[_T], dew[_T]) == (line.liquid.high, line.gas.low) and dew[_H] > bubble[_H]
    return [straight(bubble, dew, _CURVES + _IN_DOME)] * bool(reached)


def _entropy_excess(pieces: list[Piece]) -> Array:
    """s − ∫dh/T against h. It should be constant, but in CoolProp's mixtures it drifts by 1e-6 of s."""
    first, last, terms = map(np.array, zip(*pieces, strict=True))
    nodes, weights = _GAUSS
    mean_coldness = 1 / np.polynomial.polynomial.polyval((1 + nodes) / 2, terms[:, 0].T) @ weights / 2
    excess = np.cumsum(np.append(0, (last - first)[:, _S] - (last - first)[:, _H] * mean_coldness))
    knots = np.column_stack([np.append(first[:, _H], last[-1, _H]), excess])
    line = [Curve(0, 1, lambda h, s: inf)]
    return tables([straight(*ends, line) for ends in pairwise(knots)], line)[0]


def _pieces(phase: Stretch | None) -> list[Piece]:
    if phase is None or not phase.low < phase.high:
        return []
    count = math.ceil(math.log(phase.high / phase.low, _WIDEST))
    pieces = fitted(phase.sample, np.geomspace(phase.low, phase.high, count + 1).tolist(), _CURVES, ACCURACY)
    # Within a phase the density never jumps. If it does, the colder states lie on a false branch.
    jumps = [
        k + 1
        for k, (first, last, _) in enumerate(pieces)
        if last[_T] - first[_T] <= ACCURACY and abs(math.log(last[_V] / first[_V])) > 0.1
    ]
    # A fit that is far from its data may turn back.
    return [each for each in pieces[max(jumps, default=0) :] if each.last[_H] > each.first[_H]]


def _bridged(known: list[Piece]) -> tuple[list[Piece], list[float]]:
    """Pieces for every temperature, so that a search may stray, and the ends of the gaps that they fill."""
    first, last = known[0].first, known[-1].last
    pieces = [straight(first - first[_T] * _BEYOND, first, _CURVES), known[0]]
    gaps = []
    for before, after in pairwise(known):
        jump = after.first - before.last
        if jump[_T] > ACCURACY or abs(jump[_H]) > 1:
            pieces.append(straight(before.last, after.first, _CURVES))
            gaps += [before.last[_T] - ACCURACY, after.first[_T] + ACCURACY]
        pieces.append(after)
    return [*pieces, straight(last, last + _BEYOND, _CURVES)], gaps
