"""A mixture's states along an isobar. Hold COOLPROP_LOCK to use them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from hxkernels._physics.real_fluids.isobar import GAS, LIQUID, MIXTURE, Constants
from hxsweep._fluids.coolprop import FAILURES
from hxsweep._fluids.equilibrium import Mixture, Split
from hxsweep._fluids.names import Recipe
from hxsweep._fluids.pure import PAST_CRITICAL, Dome, Pure, Sample

_NEARLY_CRITICAL = 0.3  # in ln(ρ_liquid/ρ_vapour)
_COLD_STEP = 2.0  # kelvin


class Mixed(Pure):
    """Outside its dome it is as a pure fluid. Its tables start at 1 Pa."""

    kind = MIXTURE

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self.mixture, places = Mixture(recipe), range(len(self.state.fluid_names()))
        self.freezes = max(self.state.get_fluid_constant(k, self.coolprop.iT_triple) for k in places)

    @cached_property
    def lines(self) -> tuple[list[Split], list[Split]]:
        """The bubble line and the dew line. A liquid that would be far below a triple point is not sought."""
        dew = self.mixture.boundary(1.0)
        dew = self.mixture.follow(dew[0], 0.0, "vapour", 1.0)[:0:-1] + dew if dew else []
        places = range(len(self.state.fluid_names()))
        critical = [self.state.get_fluid_constant(k, self.coolprop.iT_critical) for k in places]
        shares = self.state.get_mole_fractions()
        is_gas = (
            "Water" in self.state.fluid_names()
            and sum(x for x, t in zip(shares, critical, strict=True) if t < 200) > 0.1
        )
        return [] if is_gas else self.mixture.boundary(0.0), dew

    @cached_property
    def tops(self) -> list[Split]:
        """The ends of both lines, if they come to a critical point."""
        tops = [line[-1] for line in self.lines if line]
        return tops if len(tops) == 2 and min(top.contrast for top in tops) < _NEARLY_CRITICAL else []

    @cached_property
    def constants(self) -> Constants:
        highest, scale = math.log(self.state.pmax()) + 1e-12, self.r * self.t_scale
        critical = min((line[-1].log_pressure for line in self.lines if line), default=highest) - 1e-6
        critical = max(line[-1].log_pressure for line in self.lines) - 1e-6 if self.tops else critical
        h_critical = sum(top.h for top in self.tops) / 2 if self.tops else self.enthalpies[0]
        return Constants(MIXTURE, 0.0, 0.0, critical, highest, h_critical, self.t_scale, scale, self.freezes)

    def _crossing(self, line: list[Split], x: float) -> Split | None:
        with suppress(*FAILURES):
            if line and x <= line[-1].log_pressure:
                start = next((each for each in reversed(line) if each.log_pressure <= x), line[0])
                return self.mixture.reach(start, x, "vapour", round(start.vapour))
        return None

    def _dome(self, x: float, piece: int | None = None) -> Dome:
        p, (bubble, dew) = math.exp(x), (self._crossing(line, x) for line in self.lines)
        liquid, gas = (each and self.phase.at(each.t, 1 / each.v) for each in (bubble, dew))
        if bubble and dew and gas:
            return Dome(liquid, gas, (bubble, dew))
        levels, temperatures = [top.log_pressure for top in self.tops], [top.t for top in self.tops]
        if levels and x > max(levels) + PAST_CRITICAL:
            return self.undivided(p)
        if levels and x > min(levels) - PAST_CRITICAL:
            beside = self.beside_critical(p, min(temperatures), max(temperatures))
            liquid, gas = liquid or beside.liquid, gas or beside.gas
        if not gas:  # its dew point is colder than any that was found
            if not (self.lines[1] and x < self.lines[1][0].log_pressure):
                raise ValueError("neither a bubble nor a dew point")
            gas = self.phase.with_temperature(self.hot_gas(p), p, self.lines[1][0].t)
        with suppress(*FAILURES):  # as with a vapour in a gas that does not condense
            coldest = max(0.97 * self.freezes, liquid.t if liquid else 0.0)
            if dew and dew.contrast > _NEARLY_CRITICAL and dew.t > coldest:
                return Dome(liquid, gas, (self._cold_end(dew, coldest), dew))
        return Dome(liquid, gas)

    def _cold_end(self, dew: Split, coldest: float) -> Split:
        """The state at `coldest`, unless the vapour turns into a second liquid first, as CO2 does over water.

        Then it is the last one of a fixed series of temperatures, so that a table in p can follow it.
        """
        way = self.mixture.follow(dew, dew.log_pressure, "t", coldest)
        steps = math.ceil((way[-1].t - coldest) / _COLD_STEP - 1e-6)
        if steps <= 0:
            return way[-1]
        t = coldest + steps * _COLD_STEP
        if t >= dew.t:
            raise ValueError("no two phases below the dew point")
        return self.mixture.reach([each for each in way if each.t > t][-1], dew.log_pressure, "t", t)

    def samples(self, table: str, phase: int, x: float, ys: Sequence[float]) -> Iterator[tuple[int, Sample]]:
        if phase in (LIQUID, GAS):
            yield from super().samples(table, phase, x, ys)
        elif ends := self.dome(x).ends:
            wet, dew = ends
            targets = [wet.h + share * (dew.h - wet.h) for share in reversed(ys)]
            for place, split in enumerate(self.mixture.across(dew, "h", targets), 1):
                yield len(ys) - place, (split.t, split.s, split.v, split.vapour, split.vapour_by_mass)
