"""CoolProp's incompressible liquids along an isobar. Hold COOLPROP_LOCK to use them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hxkernels._physics.real_fluids.isobar import INCOMPRESSIBLE, Constants, Edge, Edges
from hxsweep._fluids.coolprop import FAILURES, load_coolprop
from hxsweep._fluids.names import Recipe, solutions
from hxsweep._fluids.pure import LOG_LOWEST, NEVER, Sample

_HIGH = 3e7  # pascal, at which none of them boils
_WATERY = (
    "AS",
    "HC1",
    "HC2",
    "HC3",
    "HC4",
    "HC5",
    "HY",
    "TY",
    "ZS",
    "NBS",
    "FoodWater",
)  # brines sold ready mixed


class Liquid:
    """Its table spans all the temperatures of its data, even where the pressure would let it boil."""

    def __init__(self, recipe: Recipe) -> None:
        self.coolprop, self.state = load_coolprop(), recipe.new_state()
        self.lowest, self.highest = self.state.Tmin(), self.state.Tmax()
        with suppress(*FAILURES):  # not every liquid has a freezing point
            self.lowest = max(self.lowest, self.state.keyed_output(self.coolprop.iT_freeze))
        (name,), self.water = recipe.names, None
        if (name in solutions() or name.startswith(_WATERY)) and self._is_liquid(1e-9, self.highest):
            self.water = self.coolprop.AbstractState("HEOS", "Water")
        self.constants = Constants(
            INCOMPRESSIBLE, LOG_LOWEST, LOG_LOWEST, LOG_LOWEST, math.log(1e9), 0.0, 300.0, 1e5, 0.0
        )

    def _is_liquid(self, p: float, t: float) -> bool:
        try:
            self.state.update(self.coolprop.PT_INPUTS, p, t)
        except FAILURES:
            return False
        return True

    def _edge(self, p: float, t: float) -> Edge:
        """h and s are linear in the pressure."""
        if self._is_liquid(p, t):
            return Edge(t, self.state.smass(), -math.log(self.state.rhomass()), self.state.hmass())
        if p >= _HIGH:
            raise ValueError("no liquid")
        pairs = zip(self._edge(_HIGH, t), self._edge(2 * _HIGH, t), strict=True)
        return Edge._make(a + (b - a) * (p / _HIGH - 1) for a, b in pairs)

    def edges(self, x: float, piece: int) -> Edges:
        from scipy.optimize import bisect

        p, top, boiling = math.exp(x), self.highest, NEVER
        if not self._is_liquid(p, top):
            is_known = self._is_liquid(p, self.lowest)
            top = (
                bisect(lambda t: self._is_liquid(p, t) - 0.5, self.lowest, top)
                if is_known
                else self.lowest - 1
            )
        if self.water:  # it has no vapour pressure in CoolProp
            self.water.update(self.coolprop.PQ_INPUTS, min(max(p, 612.0), 2e7), 0.0)
            boiling = self.water.T()
        first, last = self._edge(p, self.lowest), self._edge(p, self.highest)
        hottest = self._edge(p, top) if top >= self.lowest else Edge._make(each - 1 for each in first)
        return Edges(first, first, first, last, hottest, hottest, boiling)

    def samples(self, table: str, phase: int, x: float, ys: Sequence[float]) -> Iterator[tuple[int, Sample]]:
        """A table's outputs at this ln p, each with the place of its y."""
        from scipy.optimize import brentq

        p = math.exp(x)
        first, last = self._edge(p, self.lowest).h, self._edge(p, self.highest).h
        for place, share in enumerate(ys):
            t = brentq(
                lambda t, share=share: (self._edge(p, t).h - first) / (last - first) - share,
                self.lowest,
                self.highest,
            )
            state = self._edge(p, t)
            if table == "state":
                yield place, (t, state.s, math.exp(state.log_v))
            else:
                yield place, [math.log(self.state.keyed_output(self.coolprop.get_parameter_index(table)))]
