"""An exchanger of real fluids in many short sections, on splines through CoolProp's own flashes."""

from functools import cache
from itertools import pairwise

import numpy as np
from CoolProp import CoolProp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@cache
class Isobar:
    """T(h) and s(h) from `low` to `high` kelvin. The name is CoolProp's, such as "R407C.mix"."""

    def __init__(self, fluid, pressure, low, high, count=400):
        backend, name = CoolProp.extract_backend(fluid)
        names, fractions = CoolProp.extract_fractions(name)
        self.state = state = CoolProp.AbstractState(backend.replace("?", "HEOS"), "&".join(names))
        if fractions and fractions != [1.0]:
            (state.set_mass_fractions if backend == "INCOMP" else state.set_mole_fractions)(fractions)
        self.pressure = pressure
        try:
            self.dome = np.array([self._row(CoolProp.PQ_INPUTS, x) for x in np.linspace(0, 1, 81)])
            bubble, dew = self.dome[[0, -1], 1]
            liquid = self._phase(low, min(bubble, high), count, CoolProp.iphase_liquid)
            parts = [liquid, self.dome, self._phase(max(dew, low), high, count, CoolProp.iphase_gas)]
        except ValueError:
            self.dome, parts = None, [self._phase(low, high, 4 * count)]
        self.parts = [part for part in parts if len(part)]
        self.knots = np.array([part[0, 0] for part in self.parts[1:]])
        self.splines = [CubicSpline(part[:, 0], part[:, 1:3]) for part in self.parts]

    def _row(self, inputs, value):
        state = self.state
        state.update(inputs, self.pressure, value)
        return state.hmass(), state.T(), state.smass(), state.Qmass() if inputs == CoolProp.PQ_INPUTS else 0

    def _phase(self, low, high, count, phase=None):
        """Even in temperature, and then in enthalpy too."""
        if low >= high:
            return []
        if phase is not None:
            self.state.specify_phase(phase)
        even = np.linspace(low, high, count)
        h, t = np.array([self._row(CoolProp.PT_INPUTS, each)[:2] for each in even]).T
        length = (h - h[0]) / (h[-1] - h[0]) + (t - low) / (high - low)
        spread = np.interp(np.linspace(0, 2, count), length, t)
        return np.array([self._row(CoolProp.PT_INPUTS, each) for each in spread])

    def at(self, h):
        """Temperatures and entropies."""
        h = np.atleast_1d(h)
        part, values = np.searchsorted(self.knots, h), np.empty((len(h), 2))
        for place, spline in enumerate(self.splines):
            values[part == place] = spline(h[part == place])
        return values.T

    def enthalpy(self, t=None, quality=None):
        if t is None:
            return float(CubicSpline(self.dome[:, 3], self.dome[:, 0])(quality))
        return brentq(lambda h: self.at(h)[0, 0] - t, self.parts[0][0, 0] - 1, self.parts[-1][-1, 0] + 1)


class Sections:
    """Each stream is (isobar, flow, inlet enthalpy)."""

    def __init__(self, hot, cold, counterflow):
        self.hot, self.cold, self.counterflow = hot, cold, counterflow

    def gap(self, q, duty):
        (hot, m_hot, h_hot), (cold, m_cold, h_cold) = self.hot, self.cold
        return (
            hot.at(h_hot - q / m_hot)[0] - cold.at(h_cold + (duty - q if self.counterflow else q) / m_cold)[0]
        )

    def edges(self, duty, count=2000):
        """With one on each bubble and dew point."""
        (hot, m_hot, h_hot), (cold, m_cold, h_cold) = self.hot, self.cold
        warmed = m_cold * (cold.knots - h_cold)
        kinks = np.r_[0, duty, m_hot * (h_hot - hot.knots), duty - warmed if self.counterflow else warmed]
        crowded = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, count))
        return np.concatenate([a + (b - a) * crowded for a, b in pairwise(np.unique(kinks.clip(0, duty)))])

    def pinch(self, duty):
        return self.gap(self.edges(duty), duty).min()

    def largest_duty(self, start):
        while self.pinch(start) > 0:
            start *= 1.02
        return brentq(self.pinch, 1e-9 * start, start, rtol=1e-10)

    def results(self, duty):
        (hot, m_hot, h_hot), (cold, m_cold, h_cold) = self.hot, self.cold
        edges = self.edges(duty)
        half = np.diff(edges)[:, None] / 2
        gaps, weights = (
            self.gap((edges[:-1, None] + half * (1 + _NODES)).ravel(), duty),
            (half * _WEIGHTS).ravel(),
        )
        t_hot, s_hot = hot.at([h_hot, h_hot - duty / m_hot])
        t_cold, s_cold = cold.at([h_cold, h_cold + duty / m_cold])
        return {
            "ua": weights @ (1 / gaps),
            "pinch": self.pinch(duty),
            "t_hot_out": t_hot[1],
            "t_cold_out": t_cold[1],
            "entropy_generation": m_hot * (s_hot[1] - s_hot[0]) + m_cold * (s_cold[1] - s_cold[0]),
            "entransy_dissipation": weights @ gaps,
        }
