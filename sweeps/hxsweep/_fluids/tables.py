"""Sets up a fluid's tables, in the layout of `hxkernels._physics.real_fluids.isobar`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import product

import numpy as np

from hxkernels._graph import Array, Real, Table, reason
from hxkernels._graph.tables import TERMS
from hxkernels._maths.fitting import MEMORY, Fit, Side
from hxkernels._physics.real_fluids import isobar as layout
from hxkernels._physics.real_fluids.fluid import Fluid
from hxkernels._physics.real_fluids.isobar import GAS, LIQUID, MIDDLE, NO_STATE, TABLES, Constants, Edge
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES, provenance
from hxsweep._fluids.identity import reference_of, signature
from hxsweep._fluids.liquids import Liquid
from hxsweep._fluids.mixed import Mixed
from hxsweep._fluids.names import PSEUDO_PURE, parse
from hxsweep._fluids.pure import LOG_LOWEST, Pure
from hxsweep._fluids.saved import Saved
from hxsweep._fluids.spellings import stream_recipe
from hxsweep._messages.errors import InputError

_PRESSURES = Side(LOG_LOWEST, LOG_LOWEST + 64, 64)
_LOG_ERROR = 3e-7  # of any property but those of the state


def fluid_place(fluid: str) -> Array:
    """Where the tables of a fluid lie, given as `Recipe` writes it, for CoolProp's data as they are now."""
    with COOLPROP_LOCK:
        return _place(fluid, signature(fluid))


def stream_at(fluid: str, pressure: Real, subject: str = "the fluid") -> Fluid:
    """A stream's fluid at a traced pressure. `subject` names the stream in reasons."""
    return Fluid(subject, Table.made_by(fluid_place, stream_recipe(fluid))[0], pressure)


@cache
def _place(fluid: str, data: str) -> Array:
    return np.array([MEMORY.add(_Tables(fluid, data).header())], float)


class _Tables:
    """In the tables h and s count from `reference_of`, so that they serve for any reference state."""

    def __init__(self, fluid: str, data: str) -> None:
        self.fluid, self.data, self.saved = fluid, data, Saved(fluid, f"{provenance()} {fluid} {data}")
        *constants, self.lowest_h, self.highest_h, self.r = self.saved.kept("constants", self._constants)
        self.constants = Constants(*constants)

    @cached_property
    def substance(self) -> Pure | Liquid:
        """CoolProp is imported only when a patch is in no cache."""
        recipe = parse(self.fluid)
        if signature(self.fluid) != self.data:
            raise InputError(f"CoolProp's data for {self.fluid} have changed since the sweep began")
        self.h_zero, self.s_zero = reference_of(recipe)
        return (Liquid if recipe.is_incompressible else Mixed if recipe.is_mixture else Pure)(recipe)

    def _constants(self) -> Array:
        constants = self.substance.constants
        if isinstance(self.substance, Liquid):
            return np.array([*constants, 0.0, 1.0, 300.0])
        constants = constants._replace(h_critical=constants.h_critical - self.h_zero)
        return np.array([*constants, *np.subtract(self.substance.enthalpies, self.h_zero), self.substance.r])

    def header(self) -> list[float]:
        fits = self._edge_fits() | self._property_fits()
        kept = [replace(fit, kept=partial(self._kept, name)) for name, fit in fits.items()]
        return [*self.constants, *(number for fit in kept for number in fit.root())]

    def _kept(self, name: str, key: str, make: Callable[[], Array]) -> Array:
        return self.saved.kept(f"{name} {key}", make)

    def _edge_fits(self) -> dict[str, Fit]:
        constants, limits = self.constants, {"loosest": 1e4, "finest": 2.0**40, "failure": NO_STATE}
        below = Side(constants.log_lowest - 1e-9, constants.log_triple, 8)
        dome = Side(0.0, math.sqrt(max(constants.log_critical - constants.log_triple, 1e-9)), 4)
        above = Side(constants.log_critical, max(constants.log_highest, constants.log_critical + 1e-9), 8)
        return {
            f"edges {piece}": Fit(partial(self._edges, piece), [side], self._edges_allowed, **limits)  # type: ignore[arg-type]
            for piece, side in enumerate((below, dome, above))
        }

    def _property_fits(self) -> dict[str, Fit]:
        cells = 2 ** math.ceil(
            math.log2(max((self.highest_h - self.lowest_h) / self.constants.h_scale / 3, 1))
        )
        fits = {}
        for table, phase in product(TABLES, (LIQUID, MIDDLE, GAS)):
            sides = [
                _PRESSURES,
                Side(0.0, 1.0) if phase == MIDDLE else Side(self.lowest_h, self.highest_h, cells),
            ]
            sample, allowed = partial(self._samples, table, phase), partial(self._allowed, phase)
            fit = Fit(sample, sides, allowed, finest=2.0**24, failure=NO_STATE)
            if table != "state":
                lacking = reason(f"CoolProp has no {table.replace('_', ' ')} for the fluid in this state")
                fit = Fit(sample, sides, lambda _: _LOG_ERROR, loosest=50, finest=2.0**20, failure=lacking)
            if table == "surface_tension":
                fit = replace(
                    fit, sample=self._surface_tension, sides=[Side(0.0, 2 * self.constants.t_scale, 16)]
                )
            fits[f"{table} {phase}"] = fit
        return fits

    def _edges(self, piece: int, along: Array) -> Array:
        found, substance = np.full((len(along), len(Edge._fields), TERMS), np.nan), self.substance
        log_pressures = self.constants.log_critical - along**2 if piece == 1 else along
        for row, x in zip(found, log_pressures.tolist(), strict=True):
            with suppress(*FAILURES):
                *states, boiling = substance.edges(x, piece)
                known = np.subtract(states, [0.0, self.s_zero, 0.0, self.h_zero])
                row[:] = np.vstack([known, np.full((2, 4), boiling)]).T
        return found.reshape(len(along), -1)

    def _edges_allowed(self, samples: Array) -> Array:
        t = np.minimum(samples.min(axis=(0, 1))[:TERMS], 1e3)
        allowed = np.array([2e-11 * t, 0 * t + 1e-9 * self.r, 0 * t + 2e-10, 2e-10 * self.r * t])
        if self.constants.kind == layout.PURE and self.fluid not in PSEUDO_PURE:
            allowed[:, 1:3] *= 0.01  # at a low pressure, a trace of vapour changes the density a lot
        allowed[:, 6:] = 1e-4  # kelvin, of `boiling`
        return allowed.ravel()

    def _samples(self, table: str, phase: int, xs: Array, ys: Array) -> Array:
        substance, is_state = self.substance, table == "state"
        outputs = 1 if not is_state else 5 if phase == MIDDLE and self.constants.kind == layout.MIXTURE else 3
        found = np.full((len(xs), len(ys), outputs), np.nan)
        along = (np.clip(ys, 0.0, 1.0) if phase == MIDDLE else ys + self.h_zero).tolist()
        for row, x in zip(found, xs.tolist(), strict=True):
            with suppress(*FAILURES):
                for place, values in substance.samples(table, phase, x, along):
                    row[place] = values
        return found - self.s_zero * (np.arange(outputs) == layout.ENTROPY)

    def _allowed(self, phase: int, samples: Array) -> Sequence[float]:
        """In T, s, v or ln v, and both qualities."""
        t, volumes = samples[..., layout.TEMPERATURE], samples[..., layout.VOLUME]
        v = 1e-8 * volumes.min() + 1e-11 * volumes.max() if phase == MIDDLE else 1e-8
        return [3e-10 * t.min(), 3e-8 * self.r, v, 1e-8, 1e-8][: samples.shape[2]]

    def _surface_tension(self, temperatures: Array) -> Array:
        found = np.full((len(temperatures), 1), np.nan)
        for row, t in zip(found, temperatures.tolist(), strict=True):
            with suppress(*FAILURES):
                if isinstance(self.substance, Pure) and not isinstance(self.substance, Mixed):
                    row[:] = math.log(self.substance.surface_tension(t))
        return found
