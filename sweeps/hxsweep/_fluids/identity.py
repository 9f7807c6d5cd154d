"""What a program may change in CoolProp as it runs: a fluid's data, the settings, and the reference state."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from hxkernels._compiler.native import cached
from hxkernels._graph import Array, Real, Table
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES, is_imported, load_coolprop, provenance
from hxsweep._fluids.names import Recipe, parse, solutions

_T, _DENSITY = 400.0, 1e-6  # in K and mol/m³: the ideal gas from which the tables count h and s
_SETTINGS = ("CRITICAL_SPLINES_ENABLED", "ENABLE_SUPERANCILLARIES", "INCOMP_PREFER_CHEBYSHEV_CALORIC")


def signature(fluid: str) -> str:
    """It differs if CoolProp's data for the fluid do, but not with its reference state.

    For a pure fluid or an incompressible, it is known without importing CoolProp if nobody else has.
    """
    key = "INCOMP" if fluid.startswith("INCOMP::") else fluid
    if not is_imported() and key in stock_signatures():
        return stock_signatures()[key]
    return _probed(None if key == "INCOMP" else parse(fluid))


def signature_number(fluid: str) -> Real:
    """The signature in a graph, found once for each block. Memoised tables take it as a key."""
    return Table.made_by(_as_number, fluid)[0]


def _as_number(fluid: str) -> list[int]:
    with COOLPROP_LOCK:
        return [int(signature(fluid)[:12], 16)]


@cache
def stock_signatures() -> dict[str, str]:
    """Call it only before CoolProp is imported."""

    def probed() -> bytes:
        names = load_coolprop().get_global_param_string("FluidsList").split(",")
        return json.dumps(
            {"INCOMP": _probed(None)} | {name: _probed(Recipe((name,))) for name in names}
        ).encode()

    return dict(json.loads(cached(f"{provenance()} signatures", probed)))


def _probed(recipe: Recipe | None) -> str:
    """From the properties at two dense states, in which every term of an equation of state has a part."""
    coolprop = load_coolprop()
    settings = json.loads(coolprop.get_config_as_json_string())
    values = [float(settings.get(name, 0)) for name in _SETTINGS]
    if recipe:
        state = recipe.new_state()
        state.specify_phase(coolprop.iphase_gas)
        values += [state.Tmin(), state.Tmax(), state.pmax(), state.molar_mass()]
        for t, density in (1.1, 0.7), (1.3, 1.9):
            state.update(coolprop.DmolarT_INPUTS, density * state.rhomolar_reducing(), t * state.T_reducing())
            values += [state.p(), state.cvmolar()]
        for transport in () if recipe.is_mixture else (state.viscosity, state.conductivity):
            with suppress(*FAILURES):
                values.append(transport())
    return hashlib.sha256(" ".join(f"{each:.9e}" for each in values).encode()).hexdigest()[:16]


def component_references(recipe: Recipe) -> Array:
    """For each component its molar h and s in the tables' zero state, by CoolProp's reference state now."""
    if recipe.is_incompressible:
        return np.zeros((1, 2))
    coolprop, state, rows = load_coolprop(), recipe.new_state(), []
    state.specify_phase(coolprop.iphase_gas)
    for alone in np.eye(len(state.fluid_names())).tolist():
        state.set_mole_fractions(alone)
        state.update(coolprop.DmolarT_INPUTS, _DENSITY, _T)
        rows.append([float(f"{each:.13e}") for each in (state.hmolar(), state.smolar())])
    return np.array(rows)


def reference_of(recipe: Recipe, components: Array | None = None) -> tuple[float, float]:
    """The specific h and s that the fluid's tables count from."""
    if recipe.is_incompressible:
        return 0.0, 0.0
    state = recipe.new_state()
    components = component_references(recipe) if components is None else components
    h, s = (np.dot(state.get_mole_fractions(), components) / state.molar_mass()).tolist()
    return h, s


def concentration_of(state: Any) -> list[str]:
    """That of an incompressible's AbstractState, if it has one. Only its density tells."""
    from scipy.optimize import brentq

    coolprop, name = load_coolprop(), state.name()
    if name not in solutions():
        return []

    def properties(each: Any) -> list[float]:
        each.update(coolprop.PT_INPUTS, 1e7, state.Tmax())
        return [each.rhomass(), each.cpmass()]

    def at(share: float) -> list[float]:
        return properties(Recipe((name,), (share,), is_incompressible=True).new_state())

    own, ends = properties(state), map(state.keyed_output, (coolprop.ifraction_min, coolprop.ifraction_max))
    share = round(brentq(lambda share: at(share)[0] - own[0], *ends), 10)
    if not np.allclose(at(share), own, 1e-8):
        raise ValueError("its concentration is not known")
    return [repr(share)]
