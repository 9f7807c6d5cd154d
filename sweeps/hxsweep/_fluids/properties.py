"""CoolProp's PropsSI as operations of the graph, with CoolProp's own meaning for every name."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hxkernels._graph import Array, Real, Table, number, reason, where
from hxkernels._graph.nodes import TraceError
from hxkernels._graph.tables import Routine, table_routine
from hxkernels._physics.real_fluids.isobar import TABLES
from hxkernels._physics.real_fluids.states import fluid_property, fluid_state, saturation_pressure
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES, load_coolprop
from hxsweep._fluids.identity import component_references, reference_of, signature
from hxsweep._fluids.names import Recipe, parse
from hxsweep._fluids.tables import fluid_place
from hxsweep._messages.errors import InputError, shown

Text = Sequence[str | tuple[Real, str]]
"""A fluid's name in pieces: text, or a traced number and its format, as "{:.3f}" or "%g"."""

UNITS = {"T": "K", "P": "Pa", "Dmass": "kg/m^3", "speed_of_sound": "m/s", "viscosity": "Pa*s"}
UNITS |= {"conductivity": "W/(m*K)", "surface_tension": "N/m", "Dmolar": "mol/m^3", "molar_mass": "kg/mol"}
UNITS |= dict.fromkeys(("Q", "Qmass", "Prandtl"), "1")
for _end, _amount in ("mass", "kg"), ("molar", "mol"):
    UNITS |= {f"{start}{_end}": f"J/{_amount}" for start in ("H", "U", "G")}
    UNITS |= {f"{start}{_end}": f"J/({_amount}*K)" for start in ("S", "Cp", "Cv")}
"""Of each property that is compiled, by CoolProp's short name."""

_WITH_PRESSURE = ("T", "Q", "Qmass", "Hmass", "Smass", "Dmass", "Hmolar", "Smolar", "Dmolar")
_NO_SUCH_FLUID = reason("CoolProp has no fluid of this composition")
_OTHER_PHASE = reason("the fluid is not in the phase that was imposed on it")


def property_name(typed: str) -> str:
    """CoolProp's short name for any of its aliases."""
    coolprop = load_coolprop()
    try:
        with COOLPROP_LOCK:
            return str(coolprop.get_parameter_information(coolprop.get_parameter_index(typed), "short"))
    except FAILURES:
        raise TraceError(f"the property {shown(typed)} cannot be compiled") from None


class Fluid(NamedTuple):
    """Its tables, and the h and s from which they count."""

    place: Real
    h_zero: Real
    s_zero: Real
    molar_mass: Real
    is_incompressible: bool

    @classmethod
    def named(cls, text: Text) -> Fluid:
        """The graph notes CoolProp's data and reference state, since a worker's may differ."""
        pieces = [each if isinstance(each, str) else [each[1]] for each in text]
        numbers = [each[0] for each in text if not isinstance(each, str)]
        with COOLPROP_LOCK:
            example = _example("".join(each if isinstance(each, str) else "\0" for each in pieces))
            # Alone, a component has a gas constant of its own, and so a slightly different zero.
            alone = [Recipe((name,)) for name in example.names] if numbers and example.is_mixture else []
            references = [component_references(each).tolist() for each in (example, *alone)]
            described = json.dumps([pieces, str(example), signature(str(example)), references])
        return cls(*Table.made_by(fluid_entry, described, *numbers).row(0, 4), example.is_incompressible)  # type: ignore[call-arg]

    def state(self, given: dict[str, Real], imposed: str = "") -> State:
        """From two properties, by their short names. The phase may be `imposed` as "liquid" or "gas"."""
        given = {name: number(value) for name, value in given.items()}
        quality = next((name for name in ("Q", "Qmass") if name in given), None)
        if self.is_incompressible and quality:
            raise TraceError("the vapour pressure of an incompressible cannot be compiled")
        if "P" in given and len(given) == 2 and (name := min(given.keys() - {"P"})) in _WITH_PRESSURE:
            pressure, value = given["P"], given[name]
        elif "T" in given and quality:
            name, value = quality, given[quality]
            (pressure,) = saturation_pressure(name, self.place, given["T"], value)
        else:
            raise TraceError(f"a state from {' and '.join(given)} cannot be compiled")
        if name.endswith("molar"):
            value = value * self.molar_mass if name == "Dmolar" else value / self.molar_mass
            name = name.replace("molar", "mass")
        value = value - self.h_zero if name == "Hmass" else value - self.s_zero if name == "Smass" else value
        h, share, in_data = fluid_state(name, self.place, pressure, value)
        if imposed and name == "T":  # at the boiling point, that says which phase is meant
            edge = float(imposed == "gas")
            h_edge = fluid_state("Q", self.place, pressure, edge)[0]
            is_there = abs(fluid_property("T", self.place, pressure, h_edge, edge)[0] - value) < 1e-7 * value
            is_other = (h < h_edge) if edge else (h > h_edge)
            h = where(is_other, where(is_there, h_edge, _OTHER_PHASE), h)
            share = where(is_other, edge + 0 * h, share)
        return State(self, pressure, where(np.isnan(self.place), self.place, h), share, in_data)


class State(NamedTuple):
    """`h` is NaN with a reason where there is none. So is `in_data` where CoolProp's data end before it."""

    fluid: Fluid
    pressure: Real
    h: Real
    share: Real
    in_data: Real

    def read(self, name: str) -> Real:
        """A property by its short name, or "in_range"."""
        fluid, read = self.fluid, self.read
        if name not in (*UNITS, "in_range") or (fluid.is_incompressible and "molar" in name):
            raise TraceError(f"the property {name} cannot be compiled")
        if name in ("T", "Dmass", "Q", "Qmass", "Smass", "in_range", *TABLES):
            (value,) = fluid_property(name, fluid.place, self.pressure, self.h, self.share)
            return value + fluid.s_zero if name == "Smass" else value
        if name.endswith("molar"):
            by_mass = read(name.replace("molar", "mass"))
            return by_mass / fluid.molar_mass if name == "Dmolar" else by_mass * fluid.molar_mass
        return {
            "P": lambda: self.pressure,
            "molar_mass": lambda: fluid.molar_mass,
            "Hmass": lambda: self.h + fluid.h_zero,
            "Umass": lambda: read("Hmass") - self.pressure / read("Dmass"),
            "Gmass": lambda: read("Hmass") - read("T") * read("Smass"),
            "Prandtl": lambda: read("Cpmass") * read("viscosity") / read("conductivity"),
        }[name]()


def _example(text: str) -> Recipe:
    """The fluid, with some composition in place of each NUL. That has all the components of any other."""
    if "\0" not in text:
        try:
            load_coolprop().PropsSI("Tmax", text if (recipe := parse(text)) else "")
        except (*FAILURES, InputError):
            raise TraceError(f"the fluid {shown(text)} cannot be compiled") from None
        if not recipe.is_incompressible and abs(sum(recipe.shares or [1]) - 1) > 1e-7:
            raise TraceError(f"the mole fractions of {shown(text)} do not add up to 1")
        return recipe
    if solution := re.fullmatch(r"INCOMP::(\w+)(-\0%|\[[\d.]*\0\])", text):
        coolprop = load_coolprop()
        most = coolprop.AbstractState("INCOMP", solution[1]).keyed_output(coolprop.ifraction_max)
        return parse(f"INCOMP::{solution[1]}[{most}]")
    if re.fullmatch(r"(HEOS::)?([^\0\[]+\[[^\]]+\](&|$))+", text):
        return parse(re.sub(r"\[[^\]]+\]", f"[{1 / text.count('[')}]", text))
    raise TraceError("a traced number is written into the name of a fluid, but not as its composition")


@lru_cache(maxsize=1 << 16)
def fluid_entry(described: str, *numbers: float) -> Array:
    """The first four fields of `Fluid`, for one composition. Stored graphs hold this function's name."""
    pieces, example, data, references = json.loads(described)
    with COOLPROP_LOCK:
        if signature(example) != data:
            raise InputError(
                f"CoolProp's data for {example} are not those that the model was traced with. If your script "
                "changes them, as set_mixture_binary_pair_data does, run it on threads"
            )
        try:
            values = iter(numbers)
            recipe = parse(
                "".join(x if isinstance(x, str) else _formatted(next(values), x[0]) for x in pieces)
            )
        except (InputError, *FAILURES):
            return np.full(4, _NO_SUCH_FLUID)
        if recipe.is_incompressible:
            return np.array([*fluid_place(str(recipe)), 0.0, 0.0, np.nan])
        (mixed, *alone), shares = references, (float(f"{each:.14g}") for each in recipe.shares)
        recipe = recipe._replace(shares=tuple(shares))  # so that 1 − 0.8 and 0.2 have the same tables
        if numbers:
            places = [parse(example).names.index(name) for name in recipe.names]
            mixed = alone[places[0]] if alone and len(places) == 1 else [mixed[k] for k in places]
        zeros = reference_of(recipe, np.array(mixed))
        return np.array([*fluid_place(str(recipe)), *zeros, recipe.new_state().molar_mass()])


def _formatted(value: float, form: str) -> str:
    if not re.fullmatch(r"(%|\{:)[ +0<>]?\d{0,2}(\.\d\d?)?[defgirsEG%]?\}?", form):
        raise ValueError("no format of a number")
    return form % value if form[0] == "%" else form.replace("d}", ".0f}").format(value)


def stored_routine(name: str, fingerprint: str) -> Routine | None:
    """The one that a stored graph names, if it is `fluid_entry`. That needs no code of the user's."""
    if name != fluid_entry.__name__:
        return None
    try:
        (described,) = ast.literal_eval(fingerprint)
    except (ValueError, SyntaxError, TypeError):
        return None
    return table_routine(fluid_entry, (str(described),))
