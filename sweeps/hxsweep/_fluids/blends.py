"""The text of a working fluid: a pure one, a blend that CoolProp names, or components and their shares.

CoolProp reads some names as orders to load a library or a file, so it only gets names from its own lists.
"""

from __future__ import annotations

import difflib
import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple

from hxsweep._fluids.coolprop import COOLPROP_LOCK, load_coolprop
from hxsweep._messages.errors import InputError, shown

_LONGEST, _MOST_COMPONENTS = 1000, 21  # the second is what a full analysis of natural gas has
_ROUNDING = Decimal("0.002")  # by which printed fractions may miss their sum

_BASIS = re.compile(r"[\s,](?:by\s+)?(?:(mass|weight)|moles?)$", re.IGNORECASE)
_DATA_SHEET = re.compile(r"(.+/.+)\(([^()]+/[^()]+)\)")  # R32/R1234yf (21.5/78.5)
_BRACKETED = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")  # R32[0.215]
_SHARE = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*%?", re.IGNORECASE)
_EXAMPLE = '"R32[0.215]&R1234yf[0.785] by mass"'


class _Recipe(NamedTuple):
    names: tuple[str, ...]
    shares: tuple[float, ...] = ()
    by_mass: bool = False

    def __str__(self) -> str:
        parts = [f"{name}[{share!r}]" for name, share in zip(self.names, self.shares, strict=False)]
        return "&".join(parts or self.names) + " by mass" * self.by_mass


@lru_cache(maxsize=1024)
def canonical_fluid(text: str) -> str:
    """The standard spelling of a fluid for which CoolProp has a model."""
    with COOLPROP_LOCK:
        try:
            new_state(text, 0.5)
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise InputError(f"fluid {shown(text)}: {_lacking(error)}") from None
        return str(_recipe(text))


def needs_fraction(fluid: str) -> bool:
    """Whether this canonical text is a pair that leaves its shares to `mole_fraction`."""
    return "&" in fluid and "[" not in fluid


def new_state(fluid: str, mole_fraction: float | None = None) -> Any:
    """A fresh CoolProp state of the true mixture, so that no result depends on an earlier one.

    Only a pair without shares reads the fraction. Hold `COOLPROP_LOCK`.
    """
    create, (names, shares, by_mass) = load_coolprop().AbstractState, _recipe(fluid)
    if len(names) == 1:
        return create("HEOS", f"{names[0]}.mix" if names[0] in _blends() else names[0])
    if not shares:
        if mole_fraction is None:
            raise InputError(f"fluid {shown(fluid)}: give each component its share, as in {_EXAMPLE}")
        if mole_fraction in (0, 1):
            return create("HEOS", names[int(mole_fraction == 0)])
        shares = mole_fraction, 1 - mole_fraction
    state = create("HEOS", "&".join(names))
    (state.set_mass_fractions if by_mass else state.set_mole_fractions)([x / sum(shares) for x in shares])
    return state


@lru_cache(maxsize=1024)
def _recipe(text: str) -> _Recipe:
    def refusal(cause: str) -> InputError:
        return InputError(f"fluid {shown(text)}: {cause}")

    if len(text) > _LONGEST:
        raise refusal(f"the limit is {_LONGEST} characters")
    body = re.sub(r"(?i)^HEOS::", "", text.strip())
    if basis := _BASIS.search(body):
        body = body[: basis.start()].rstrip(" ,")
    if sheet := _DATA_SHEET.fullmatch(body):
        typed, numerals = sheet[1].split("/"), sheet[2].split("/")
    else:
        parts = [(part, _BRACKETED.fullmatch(part.strip())) for part in body.split("&")]
        typed = [found[1] if found else part for part, found in parts]
        numerals = [found[2] for _, found in parts if found]
    if len(typed) > _MOST_COMPONENTS:
        raise refusal(f"the limit is {_MOST_COMPONENTS} components")
    names = tuple(map(_standard_name, typed))
    if len(names) > 1 and len(set(names) - _blends()) < len(names):
        raise refusal("the components of a mixture are different pure fluids")
    if not numerals and len(names) <= 2 and not basis:
        return _Recipe(names)

    numbers = [_SHARE.fullmatch(each.strip()) for each in numerals]
    shares = [Decimal(each[1]) for each in numbers if each]
    if not len(names) == len(numerals) == len(shares):
        raise refusal(f"give each component its share as a number, as in {_EXAMPLE}")
    total = sum(shares, Decimal(0))
    whole = 100 if total > 10 or "%" in body else 1
    if abs(total / whole - 1) > _ROUNDING:
        raise refusal(f"the shares add up to {total:g}, not {whole}")
    if not basis and (sheet or whole == 100):  # only CoolProp's own form has a settled meaning
        raise refusal("end the text with 'by mass', as data sheets mean it, or with 'by mole'")
    present = {name: float(share / whole) for name, share in zip(names, shares, strict=True) if share}
    if len(present) == 1:
        return _Recipe(tuple(present))
    return _Recipe(tuple(present), tuple(present.values()), bool(basis and basis[1]))


def _standard_name(typed: str) -> str:
    spellings, key = _spellings(), typed.strip().lower()
    if found := spellings.get(key) or spellings.get(key.replace("-", "", 1)):  # R-134a
        return found
    nearest = difflib.get_close_matches(key[:100], spellings, 1, 0.6)
    hint = f'give one such as "R134a", "R407C", "R12&R114" or {_EXAMPLE}'
    if nearest and not re.search(r"[\[\]%/:]", key):
        hint = f"did you mean '{spellings[nearest[0]]}'?"
    raise InputError(f"unknown fluid {shown(typed.strip())}; {hint}")


def _lacking(error: Exception) -> str:
    """Names the pair that CoolProp's own message gives as two CAS numbers."""
    numbers = re.search(r"binary pair \[(.+?),(.+?)\]", str(error))
    pair = " with ".join(_pure_fluids().get(each, each) for each in numbers.groups()) if numbers else ""
    return f"CoolProp lacks the data to mix {pair or 'its components'}"


@cache
def _blends() -> frozenset[str]:
    listed = load_coolprop().get_global_param_string("predefined_mixtures").split(",")
    return frozenset(name.removesuffix(".mix") for name in listed if name.endswith(".mix"))


@cache
def _pure_fluids() -> dict[str, str]:
    """Names by CAS number. Pseudo-pure fluids have no true T–h line, and are left out."""
    about = load_coolprop().get_fluid_param_string
    names = load_coolprop().get_global_param_string("FluidsList").split(",")
    return {about(name, "CAS"): name for name in names if about(name, "pure") == "true"}


@cache
def _spellings() -> dict[str, str]:
    """Standard names by lower-case spelling."""
    aliases = load_coolprop().get_aliases
    pure = {each.lower(): name for name in _pure_fluids().values() for each in (*aliases(name), name)}
    return pure | {f"{name}{end}".lower(): name for name in sorted(_blends()) for end in ("", ".mix")}
