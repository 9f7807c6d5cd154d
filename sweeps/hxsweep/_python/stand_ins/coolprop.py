"""Stand-ins for CoolProp's `PropsSI` and `AbstractState`."""

from __future__ import annotations

import re
from itertools import combinations
from typing import Any

import numpy as np

from hxkernels._graph import number, where
from hxkernels._graph.nodes import TraceError
from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._fluids.identity import concentration_of
from hxsweep._fluids.properties import Fluid, State, property_name
from hxsweep._python.flow import FLOW, raise_where, report_range
from hxsweep._python.following.native import Reach, natively
from hxsweep._python.following.stand_ins import stands_in_for
from hxsweep._python.values import Blurred

_GETTERS = {
    "T": "T",
    "p": "P",
    "Q": "Q",
    "Qmass": "Qmass",
    "Prandtl": "Prandtl",
    "speed_sound": "speed_of_sound",
}
_GETTERS |= {name: name for name in ("viscosity", "conductivity", "surface_tension", "molar_mass")}
for _method, _start in {
    "rho": "D",
    "h": "H",
    "s": "S",
    "u": "U",
    "cp": "Cp",
    "cv": "Cv",
    "gibbs": "G",
}.items():
    _GETTERS |= {_method + end: _start + end for end in ("mass", "molar")}
_OF_THE_FLUID = re.compile(
    r".*_(critical|triple|reducing)|Tm(in|ax)|Ttriple|pmax|.*names?|trivial_keyed_output"
)
_INTERACTIONS = ("betaT", "gammaT", "betaV", "gammaV", "Fij")


def _reached(fluid: Fluid, given: dict[str, Any], imposed: str = "") -> State:
    """A solver's search may pass beyond the highest temperature of the data, as it may in CoolProp."""
    state = fluid.state(given, imposed)
    fault = state.h if FLOW.get().searches else where(np.isnan(state.h), state.h, state.in_data)
    raise_where(np.isnan(fault), ValueError, fault)
    report_range(state.read("in_range"))
    return state


def _read(state: State, name: str) -> Any:
    value = state.read(name)
    if not name.startswith(("Cp", "Cv", "P", "H")):  # CoolProp gives some c_p even for two phases
        raise_where(np.isnan(value), ValueError, value)
    return value


@stands_in_for("CoolProp.CoolProp.PropsSI")
def _props(output: Any, first: str, a: Any, second: str, b: Any, fluid: Any) -> Any:
    if not isinstance(output, str) or np.ndim(np.array(a, object)) or np.ndim(np.array(b, object)):
        pairs = np.broadcast(np.array(a, object), np.array(b, object))
        rows = [
            [_props(each, first, x, second, y, fluid) for each in np.ravel(output).tolist()] for x, y in pairs
        ]
        values = np.array(rows, object)
        return FLOW.get().heap.born(
            values.reshape(pairs.shape) if isinstance(output, str) else values.squeeze()
        )
    text = fluid.pieces if isinstance(fluid, Blurred) else [fluid]
    if text is None:
        raise TraceError("the name of the fluid is made from traced numbers in a way that cannot be compiled")
    coolprop, name = load_coolprop(), property_name(output)
    if coolprop.is_trivial_parameter(coolprop.get_parameter_index(name)) and not isinstance(fluid, Blurred):
        with COOLPROP_LOCK:
            return coolprop.PropsSI(output, fluid)
    (first, _, phase), (second, _, other) = first.partition("|"), second.partition("|")
    given = {property_name(first): a, property_name(second): b}
    state = _reached(Fluid.named(text), given, _imposed(phase or other))
    return number(given[name]) if name in given else _read(state, name)


@stands_in_for("CoolProp.CoolProp.generate_update_pair")
def _update_pair(first: Any, a: Any, second: Any, b: Any) -> tuple[Any, Any, Any]:
    pair, *places = load_coolprop().generate_update_pair(first, 0.0, second, 1.0)
    return pair, *((a, b)[int(place)] for place in places)


def _imposed(phase: str) -> str:
    """Only a liquid or a gas can be mistaken for another phase."""
    phase = phase.removeprefix("i").removeprefix("phase_")
    return phase if phase in ("liquid", "gas") else ""


@stands_in_for("CoolProp.CoolProp.AbstractState.*", always=True)
def _method_of_state(method: str, real: Any, *args: Any) -> Any:
    """What a followed function has done to the object is kept beside it, so that each path has its own."""
    flow = FLOW.get()
    own = flow.beside.setdefault(id(real), (real, {"state": None, "shares": None, "imposed": ""}))[1]
    return flow.spread(lambda *kept: _call(method, real, own, *kept, *args), *own.values())


def _call(
    method: str, real: Any, own: dict[str, Any], state: Any, shares: Any, imposed: str, *args: Any
) -> Any:
    flow, is_plain = FLOW.get(), Reach(*args).is_plain
    if method in ("update", "keyed_output", "specify_phase") and not Reach(args[0]).is_plain:
        raise TraceError(f"the first argument of {method} depends on a traced number")
    is_setter = bool(re.fullmatch(r"set_(mole|mass|volu)_fractions", method))
    if method in ("update", "specify_phase", "unspecify_phase") or is_setter:
        flow.heap.will_change(own)
    if method == "update" and not (is_plain and not flow.is_forked and shares is None):
        names = re.findall(r"[A-Z][a-z]*", load_coolprop().input_pairs(args[0]).name.removesuffix("_INPUTS"))
        own["state"] = _reached(_fluid_of(real, shares), dict(zip(names, args[1:], strict=True)), imposed)
        return None
    if is_setter and (flow.is_forked or not is_plain):
        values = list(args[0])
        if method == "set_mass_fractions" and "Incompressible" not in real.backend_name():
            masses = [real.get_fluid_constant(k, load_coolprop().imolar_mass) for k in range(len(values))]
            moles = [each / mass for each, mass in zip(values, masses, strict=True)]
            values = [each / sum(moles) for each in moles]
        own["shares"] = tuple(map(number, values))
        return None
    if method in ("specify_phase", "unspecify_phase"):
        own["imposed"] = _imposed(load_coolprop().phases(args[0]).name) if args else ""
        if flow.is_forked:
            return None
    elif method == "update" or is_setter:
        own["shares" if is_setter else "state"] = None
    elif method == "molar_mass" and shares is not None:
        return _fluid_of(real, shares).molar_mass
    elif state is not None and method in (*_GETTERS, "keyed_output"):
        name = _GETTERS.get(method) or load_coolprop().get_parameter_information(args[0], "short")
        return _read(state, name)
    elif shares is not None or (state is not None and not _OF_THE_FLUID.fullmatch(method)):
        raise TraceError(f"the method {method} of an AbstractState cannot be compiled")
    with COOLPROP_LOCK:
        return natively(flow, getattr(real, method), *args)


def _fluid_of(real: Any, shares: tuple[Any, ...] | None) -> Fluid:
    with COOLPROP_LOCK:
        if "Incompressible" in real.backend_name():
            share = [(shares[0], "%r")] if shares else concentration_of(real)
            return Fluid.named([f"INCOMP::{real.name()}", *(["[", *share, "]"] if share else [])])
        if not real.backend_name().startswith("HelmholtzEOS"):
            raise TraceError("of CoolProp's backends, only HEOS and INCOMP can be compiled")
        names = real.fluid_names()
        stock = load_coolprop().AbstractState("HEOS", "&".join(names))
        for pair in combinations(range(len(names)), 2):
            if any(
                real.get_binary_interaction_double(*pair, key)
                != stock.get_binary_interaction_double(*pair, key)
                for key in _INTERACTIONS
            ):
                raise TraceError("an AbstractState with interaction parameters of its own cannot be compiled")
        written = [(each, "%r") for each in shares] if shares else list(map(repr, real.get_mole_fractions()))
    pieces: list[Any] = [
        piece for name, share in zip(names, written, strict=True) for piece in ("&", name, "[", share, "]")
    ]
    return Fluid.named(pieces[1:] if len(names) > 1 else names)
