"""The fluids that each built-in model takes, and how its cubes spell them."""

from __future__ import annotations

from functools import lru_cache

from hxkernels._compiler.native import cached
from hxsweep._fluids.coolprop import COOLPROP_LOCK, is_imported, provenance
from hxsweep._fluids.identity import stock_signatures
from hxsweep._fluids.names import parse
from hxsweep._messages.errors import InputError, shown

CONSTANT = "constant"
_OWN_FITS = ("Air", "SES36")  # for a stream, any other blend is the true mixture


@lru_cache(maxsize=1024)
def stream_recipe(text: str) -> str:
    """As `Recipe` writes it. The cache spares a later run the import of CoolProp."""

    def checked() -> bytes:
        if not is_imported():
            stock_signatures()  # this is the last moment at which its data are sure to be unchanged
        (recipe := parse(text, _OWN_FITS)).new_state()
        return str(recipe).encode()

    with COOLPROP_LOCK:
        return cached(f"{provenance()} name {text!a}", checked).decode()


def stream_fluid(text: str) -> str:
    """For `fluid_rating` and `terminals`: any fluid."""
    recipe = stream_recipe(text)
    return recipe if recipe == "Air.mix" else recipe.removesuffix(".mix")


@lru_cache(maxsize=1024)
def working_fluid(text: str) -> str:
    """For `mixture`: a pure fluid or a true mixture. A pair may leave its shares to `mole_fraction`."""
    if (recipe := parse(text, ())).is_incompressible:
        raise InputError(f"fluid {shown(text)}: an incompressible neither evaporates nor condenses")
    with COOLPROP_LOCK:
        recipe.at(0.5).new_state()
    return str(recipe).removesuffix(".mix")


def needs_fraction(fluid: str) -> bool:
    """Whether this working fluid is a pair without shares."""
    return "&" in fluid and "[" not in fluid


def duct_fluid(text: str) -> str:
    """For `duct_ode`: `constant`, or a pure or pseudo-pure fluid."""
    if text.lower() == CONSTANT:
        return CONSTANT
    if (recipe := parse(text)).is_mixture or recipe.is_incompressible:
        raise InputError(f"fluid {shown(text)}: give '{CONSTANT}' or a pure fluid of CoolProp, such as 'Air'")
    return str(recipe)
