"""The names of the fluids that a stream may be: those of `blends`, air, and CoolProp's incompressibles."""

from __future__ import annotations

import difflib
import re
from functools import cache
from typing import Any

from hxsweep._fluids.blends import canonical_fluid, new_state
from hxsweep._fluids.coolprop import load_coolprop
from hxsweep._messages.errors import InputError, shown

INCOMPRESSIBLE = "INCOMP::"
_PSEUDO_PURE = {"air": "Air", "r729": "Air", "ses36": "SES36"}  # fits of their own, and no refrigerant blends
_TRUE_AIR = "Air.mix"
_SHARE = r"\d{1,3}(?:\.\d{0,20})?|\.\d{1,20}"
_LIQUID = re.compile(
    rf"(?P<name>\w+)\s*(?:-?\s*(?P<percent>{_SHARE})\s*%|\[(?P<fraction>{_SHARE})\])?", re.ASCII
)


@cache
def _liquids(kind: str) -> dict[str, str]:
    listed = load_coolprop().get_global_param_string(f"incompressible_list_{kind}").split(",")
    return {name.lower(): name for name in listed}


def standard_name(text: str) -> str:
    """Only names from CoolProp's own lists come out, so none can make it load a library or a file."""
    backend, _, name = (part.strip() for part in text.rpartition("::"))
    if backend.upper() not in ("", "HEOS", "INCOMP"):
        raise InputError(f"fluid {shown(text)}: of CoolProp's backends, only HEOS:: and INCOMP:: are taken")
    if backend.upper() == "INCOMP":
        return _incompressible(name)
    if name.lower() in _PSEUDO_PURE:
        return _PSEUDO_PURE[name.lower()]
    try:
        fluid = canonical_fluid(name)
    except InputError:
        first = re.split(r"[-\[\s]", name.lower())[0]
        if backend or "&" in name or first not in _liquids("pure") | _liquids("solution"):
            raise
        return _incompressible(name)
    new_state(fluid)  # refuses a pair that has no shares
    return _TRUE_AIR if fluid == "Air" else fluid


def _incompressible(typed: str) -> str:
    parts, known = _LIQUID.fullmatch(typed[:200]), _liquids("pure") | _liquids("solution")
    if not parts or (key := parts["name"].lower()) not in known:
        nearest = difflib.get_close_matches(typed[:100].lower(), known, 1, 0.6) if parts else []
        hint = f"did you mean '{INCOMPRESSIBLE}{known[nearest[0]]}'?" if nearest else ""
        examples = f'give one such as "{INCOMPRESSIBLE}T66" or "{INCOMPRESSIBLE}MEG-30%"'
        raise InputError(f"unknown incompressible fluid {shown(typed)}; {hint or examples}")
    name, given = known[key], parts["percent"] or parts["fraction"]
    if key in _liquids("pure"):
        if given:
            raise InputError(f"fluid {shown(typed)}: {name} is no solution, so it takes no concentration")
        return INCOMPRESSIBLE + name
    coolprop = load_coolprop()
    state = coolprop.AbstractState("INCOMP", name)
    low, high = (
        round(100 * state.keyed_output(end), 9) for end in (coolprop.ifraction_min, coolprop.ifraction_max)
    )
    percent = round(float(given or "nan") * (1 if parts["percent"] else 100), 9)
    if not low <= percent <= high:
        raise InputError(
            f"fluid {shown(typed)}: {name} needs a concentration from {low:g} to {high:g} % by "
            f"{'volume' if state.using_volu_fractions() else 'mass'}, "
            f"as in '{INCOMPRESSIBLE}{name}-{round((low + high) / 2):g}%'"
        )
    return f"{INCOMPRESSIBLE}{name}-{f'{percent:.9f}'.rstrip('0').rstrip('.')}%"


def state_of(fluid: str) -> Any:
    """A fresh CoolProp state for a standard name."""
    coolprop = load_coolprop()
    if fluid in _PSEUDO_PURE.values():
        return coolprop.AbstractState("HEOS", fluid)
    if not fluid.startswith(INCOMPRESSIBLE):
        return new_state(fluid)
    name, _, percent = fluid.removeprefix(INCOMPRESSIBLE).partition("-")
    state = coolprop.AbstractState("INCOMP", name)
    if percent:
        concentrate = state.set_volu_fractions if state.using_volu_fractions() else state.set_mass_fractions
        ends = (state.keyed_output(end) for end in (coolprop.ifraction_min, coolprop.ifraction_max))
        concentrate([sorted([float(percent[:-1]) / 100, *ends])[1]])
    return state
