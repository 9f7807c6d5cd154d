"""The names of working fluids: pure ones, pairs of them, and CoolProp's predefined blends."""

from __future__ import annotations

import difflib
from functools import cache, lru_cache
from typing import Any

from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._messages.errors import InputError, shown


@cache
def _blends() -> frozenset[str]:
    listed = load_coolprop().get_global_param_string("predefined_mixtures").split(",")
    return frozenset(name.removesuffix(".mix") for name in listed if name.endswith(".mix"))


@cache
def _spellings() -> dict[str, str]:
    """Standard names by lower-case spelling. Pseudo-pure fluids have no true T–h line, and are left out."""
    coolprop = load_coolprop()
    spellings: dict[str, str] = {}
    for name in coolprop.get_global_param_string("FluidsList").split(","):
        if coolprop.get_fluid_param_string(name, "pure") == "true":
            spellings |= {each.lower(): name for each in (*coolprop.get_aliases(name), name)}
    return spellings | {f"{name}{end}".lower(): name for name in sorted(_blends()) for end in ("", ".mix")}


def _standard_name(typed: str) -> str:
    spellings, key = _spellings(), typed.strip().lower()
    if found := spellings.get(key) or spellings.get(key.replace("-", "", 1)):  # R-134a
        return found
    nearest = difflib.get_close_matches(key[:100], spellings, 1, 0.6)
    hint = (
        f"did you mean '{spellings[nearest[0]]}'?"
        if nearest
        else 'give one such as "R134a", "R407C" or "R12&R114"'
    )
    raise InputError(f"unknown fluid {shown(typed.strip())}; {hint}")


@lru_cache(maxsize=1024)
def canonical_fluid(text: str) -> str:
    """The standard spelling of a fluid for which CoolProp has a model."""
    with COOLPROP_LOCK:
        names = [_standard_name(part) for part in text.split("&")]
        if len(names) > 1 and (len(names) > 2 or len(set(names) - _blends()) < 2):
            raise InputError(f"fluid {shown(text)}: '&' joins exactly two different pure fluids")
        fluid = "&".join(names)
        try:
            new_state(fluid, 0.5)
        except (ValueError, RuntimeError):
            raise InputError(f"fluid {shown(text)}: CoolProp lacks the data to mix its components") from None
        return fluid


def new_state(fluid: str, mole_fraction: float) -> Any:
    """A fresh CoolProp state, so that no result depends on an earlier one. Only a pair reads the fraction."""
    create = load_coolprop().AbstractState
    if "&" not in fluid:
        return create("HEOS", f"{fluid}.mix" if fluid in _blends() else fluid)
    if mole_fraction in (0.0, 1.0):
        return create("HEOS", fluid.split("&")[mole_fraction == 0.0])
    state = create("HEOS", fluid)
    state.set_mole_fractions([mole_fraction, 1.0 - mole_fraction])
    return state
