"""The name of a fluid: a pure one, a blend, components and their shares, or an incompressible.

CoolProp reads some names as orders to load a library or a file, so it only gets names from its own lists.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple

from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._messages.errors import InputError, shown

PSEUDO_PURE = ("Air", "SES36", "R404A", "R407C", "R410A", "R507A")
"""Blends for which CoolProp has a fit of their own. All but SES36 are true mixtures too, as "R410A.mix"."""

_LONGEST, _MOST_COMPONENTS = 1000, 21  # the second is what a full analysis of natural gas has
_ROUNDING = Decimal("0.002")  # by which printed fractions may miss their sum

_BASIS = re.compile(r"[\s,](?:by\s+)?(?:(mass|weight)|(volume)|moles?)$", re.IGNORECASE)
_DATA_SHEET = re.compile(r"(.+/.+)\(([^()]+/[^()]+)\)")  # R32/R1234yf (21.5/78.5)
_BRACKETED = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")  # R32[0.215]
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?"
_SHARE = re.compile(rf"({_NUMBER})\s*%?", re.IGNORECASE)
_SOLUTION = re.compile(rf"(\w+)\s*(?:-?\s*({_NUMBER})\s*%|\[({_NUMBER})\])?", re.ASCII)  # MEG-30%, MEG[0.3]
_EXAMPLE = '"R32[0.215]&R1234yf[0.785] by mass"'
_MOIST_AIR = '"Nitrogen[0.774]&Oxygen[0.206]&Water[0.02]"'
_BY_VOLUME = {"MEG": "AEG", "MPG": "APG"}


class Recipe(NamedTuple):
    """A fluid in CoolProp's own names. An incompressible solution's one share is its concentration."""

    names: tuple[str, ...]
    shares: tuple[float, ...] = ()
    by_mass: bool = False
    is_incompressible: bool = False

    def __str__(self) -> str:
        """A text that `parse` reads as this recipe."""
        if self.is_incompressible:
            percent = [f"-{100 * share:.9f}".rstrip("0").rstrip(".") + "%" for share in self.shares]
            return "".join(["INCOMP::", *self.names, *percent])
        parts = [f"{name}[{share!r}]" for name, share in zip(self.names, self.shares, strict=False)]
        return "&".join(parts or self.names) + " by mass" * self.by_mass

    @property
    def is_mixture(self) -> bool:
        return len(self.names) > 1 or self.names[0].endswith(".mix")

    @property
    def lacks_shares(self) -> bool:
        return len(self.names) > 1 and not self.shares

    def at(self, mole_fraction: float) -> Recipe:
        """A pair that has no shares, with this much of its first component. Any other stays as it is."""
        if not self.lacks_shares:
            return self
        if mole_fraction in (0, 1):
            return Recipe((self.names[int(mole_fraction == 0)],))
        return Recipe(self.names, (mole_fraction, 1 - mole_fraction))

    def new_state(self) -> Any:
        """A fresh CoolProp state, so that no result depends on an earlier one. Hold `COOLPROP_LOCK`."""
        coolprop = load_coolprop()
        if self.lacks_shares:
            raise InputError(f"fluid {shown(str(self))}: give each component its share, as in {_EXAMPLE}")
        try:
            state = coolprop.AbstractState(
                "INCOMP" if self.is_incompressible else "HEOS", "&".join(self.names)
            )
        except (ValueError, RuntimeError) as error:
            raise InputError(f"fluid {shown(str(self).removesuffix('.mix'))}: {_lacking(error)}") from None
        if self.is_incompressible and self.shares:
            ends = (state.keyed_output(end) for end in (coolprop.ifraction_min, coolprop.ifraction_max))
            concentrate = (
                state.set_volu_fractions if state.using_volu_fractions() else state.set_mass_fractions
            )
            concentrate([sorted([self.shares[0], *ends])[1]])
        elif self.shares:
            fractions = [share / sum(self.shares) for share in self.shares]
            (state.set_mass_fractions if self.by_mass else state.set_mole_fractions)(fractions)
        return state


@lru_cache(maxsize=4096)
def parse(text: str, pseudo_pure: Collection[str] = PSEUDO_PURE) -> Recipe:
    """A name in `pseudo_pure` stands for CoolProp's own fit, and any other blend's for the true mixture."""
    if len(text) > _LONGEST:
        raise _refusal(text, f"the limit is {_LONGEST} characters")
    backend, _, body = (part.strip() for part in text.rpartition("::"))
    if backend.upper() not in ("", "HEOS", "INCOMP"):
        raise _refusal(text, "of CoolProp's backends, only HEOS:: and INCOMP:: are taken")
    basis = ""
    if found := _BASIS.search(body):
        body, basis = (
            body[: found.start()].rstrip(" ,"),
            "mass" if found[1] else "volume" if found[2] else "mole",
        )
    with COOLPROP_LOCK:
        if backend.upper() == "INCOMP":
            return _incompressible(body, basis)
        try:
            return _composed(text, body, basis, pseudo_pure)
        except InputError:
            if backend or "&" in body or re.split(r"[-\[\s]", body.lower())[0] not in _liquids():
                raise
            return _incompressible(body, basis)


def _refusal(text: str, cause: str) -> InputError:
    return InputError(f"fluid {shown(text)}: {cause}")


def _composed(text: str, body: str, basis: str, pseudo_pure: Collection[str]) -> Recipe:
    if sheet := _DATA_SHEET.fullmatch(body):
        typed, numerals = sheet[1].split("/"), sheet[2].split("/")
    else:
        parts = [(part, _BRACKETED.fullmatch(part.strip())) for part in body.split("&")]
        typed = [found[1] if found else part for part, found in parts]
        numerals = [found[2] for _, found in parts if found]
    if len(typed) > _MOST_COMPONENTS:
        raise _refusal(text, f"the limit is {_MOST_COMPONENTS} components")
    names = tuple(_standard_name(each, pseudo_pure) for each in typed)
    if len(names) > 1 and len(set(names) & set(_pure_fluids().values())) < len(names):
        raise _refusal(text, "the components of a mixture are different pure fluids")
    if not numerals and len(names) <= 2 and not basis:
        return Recipe(names)

    numbers = [_SHARE.fullmatch(each.strip()) for each in numerals]
    shares = [Decimal(each[1]) for each in numbers if each]
    if not len(names) == len(numerals) == len(shares):
        raise _refusal(text, f"give each component its share as a number, as in {_EXAMPLE}")
    total = sum(shares, Decimal(0))
    whole = 100 if total > 10 or "%" in body else 1
    if abs(total / whole - 1) > _ROUNDING:
        raise _refusal(text, f"the shares add up to {total:g}, not {whole}")
    if basis == "volume":
        raise _refusal(text, "give the shares 'by mass' or 'by mole'; for gases, those by volume are by mole")
    if not basis and (sheet or whole == 100):  # only CoolProp's own form has a settled meaning
        raise _refusal(text, "end the text with 'by mass', as data sheets mean it, or with 'by mole'")
    present = {name: float(share / whole) for name, share in zip(names, shares, strict=True) if share}
    if len(present) == 1:
        return Recipe(tuple(present))
    return Recipe(tuple(present), tuple(present.values()), basis == "mass")


def _standard_name(typed: str, pseudo_pure: Collection[str]) -> str:
    spellings, key = _spellings(tuple(pseudo_pure)), typed.strip().lower()
    if found := spellings.get(key) or spellings.get(key.replace("-", "", 1)):  # R-134a
        return found
    nearest = difflib.get_close_matches(key[:100], spellings, 1, 0.6)
    hint = f'give one such as "R134a", "R407C", "R12&R114" or {_EXAMPLE}'
    if re.fullmatch(r"(humid|moist|wet)\W?_?air", key):
        hint = f"write moist air as a mixture, with its mole fraction of water, as in {_MOIST_AIR}"
    elif nearest and not re.search(r"[\[\]%/:]", key):
        hint = f"did you mean '{spellings[nearest[0]].removesuffix('.mix')}'?"
    raise InputError(f"unknown fluid {shown(typed.strip())}; {hint}")


def _incompressible(typed: str, basis: str) -> Recipe:
    parts, known = _SOLUTION.fullmatch(typed[:200]), _liquids()
    if not parts or parts[1].lower() not in known:
        nearest = difflib.get_close_matches(typed[:100].lower(), known, 1, 0.6) if parts else []
        hint = f"did you mean 'INCOMP::{known[nearest[0]]}'?" if nearest else ""
        examples = 'give one such as "INCOMP::T66" or "INCOMP::MEG-30%"'
        raise InputError(f"unknown incompressible fluid {shown(typed)}; {hint or examples}")
    name, given = known[parts[1].lower()], parts[2] or parts[3]
    if name not in solutions():
        if given:
            raise _refusal(typed, f"{name} is no solution, so it takes no concentration")
        return Recipe((name,), is_incompressible=True)
    coolprop = load_coolprop()
    state = coolprop.AbstractState("INCOMP", name)
    low, high = (
        round(100 * state.keyed_output(end), 9) for end in (coolprop.ifraction_min, coolprop.ifraction_max)
    )
    percent = round(float(given or "nan") * (1 if parts[2] else 100), 9)
    own = "volume" if state.using_volu_fractions() else "mass"
    if basis not in ("", own):
        other_basis = _BY_VOLUME | {other: each for each, other in _BY_VOLUME.items()}
        hint = (
            f"; by {basis}, write 'INCOMP::{other_basis[name]}-{percent:g}%'" if name in other_basis else ""
        )
        raise _refusal(typed, f"CoolProp's data for {name} are by {own}{hint * (basis != 'mole')}")
    if not low <= percent <= high:
        raise _refusal(
            typed,
            f"{name} needs a concentration from {low:g} to {high:g} % by {own}, "
            f"as in 'INCOMP::{name}-{round((low + high) / 2):g}%'",
        )
    return Recipe((name,), (percent / 100,), is_incompressible=True)


def _lacking(error: Exception) -> str:
    """Names the pair that CoolProp's own message gives as two CAS numbers."""
    numbers = re.search(r"binary pair \[(.+?),(.+?)\]", str(error))
    pair = " with ".join(_pure_fluids().get(each, each) for each in numbers.groups()) if numbers else ""
    return f"CoolProp lacks the data to mix {pair or 'its components'}"


def _listed(key: str) -> list[str]:
    return list(load_coolprop().get_global_param_string(key).split(","))


@cache
def solutions() -> frozenset[str]:
    return frozenset(_listed("incompressible_list_solution"))


@cache
def _liquids() -> dict[str, str]:
    return {name.lower(): name for name in (*_listed("incompressible_list_pure"), *solutions())}


@cache
def _pure_fluids() -> dict[str, str]:
    """Names by CAS number."""
    about = load_coolprop().get_fluid_param_string
    return {about(name, "CAS"): name for name in _listed("FluidsList") if about(name, "pure") == "true"}


@cache
def _spellings(pseudo_pure: tuple[str, ...]) -> dict[str, str]:
    """CoolProp's names by lower-case spelling."""
    aliases = load_coolprop().get_aliases

    def spelt(names: Collection[str]) -> dict[str, str]:
        return {each.lower(): name for name in names for each in (*aliases(name), name)}

    blends = sorted(name for name in _listed("predefined_mixtures") if name.endswith(".mix"))
    mixed = {each.lower(): name for name in blends for each in (name, name.removesuffix(".mix"))}
    return spelt(_pure_fluids().values()) | mixed | spelt(pseudo_pure)
