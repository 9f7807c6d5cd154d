"""`PropsSI` in a config's expressions, as in `PropsSI('H', 'P', pressure, 'T', '20 degC', 'R134a')`."""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hxkernels._graph import number, where
from hxkernels._graph.nodes import TraceError
from hxsweep._fluids.coolprop import COOLPROP_LOCK, FAILURES, load_coolprop
from hxsweep._fluids.names import parse
from hxsweep._fluids.properties import UNITS, Fluid, property_name
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.flow import report_range

NAME = "PropsSI"
_EXAMPLE = "PropsSI('H', 'P', pressure, 'T', '20 degC', 'R134a')"
_CONSTANTS = {"T_": "K", "p_": "Pa", "P_": "Pa", "rhomass_": "kg/m^3"}


def unit_of(node: ast.expr) -> str:
    """That of the property which this argument names, if it is known."""
    try:
        name = _property(node)
    except InputError:
        return ""
    return UNITS.get(name) or next((unit for start, unit in _CONSTANTS.items() if name.startswith(start)), "")


def _property(node: ast.expr) -> str:
    try:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return property_name(node.value)
    except TraceError:
        pass
    raise InputError(f"{shown(ast.unparse(node))} is no property of CoolProp's in quotes, as in {_EXAMPLE}")


def property_in(
    args: Sequence[ast.expr], number_of: Callable[[Any], Any], value_of: Callable[[Any], Any]
) -> Any:
    """The value of a call with these arguments. The fluid is text in quotes, or an input that is text."""
    fluid = args[-1].value if args and isinstance(args[-1], ast.Constant) else args and value_of(args[-1])
    if len(args) not in (2, 6) or not isinstance(fluid, str):
        raise InputError(
            f"PropsSI takes an output, two inputs with their values, and a fluid, as in {_EXAMPLE}"
        )
    output, fluid = _property(args[0]), str(parse(fluid))
    coolprop = load_coolprop()
    if len(args) == 2 or coolprop.is_trivial_parameter(coolprop.get_parameter_index(output)):
        try:
            with COOLPROP_LOCK:
                return number(coolprop.PropsSI(output, _by_mole(fluid)))
        except FAILURES:
            raise InputError(f"CoolProp has no constant {output} for {fluid}") from None
    given = {_property(name): number_of(value) for name, value in (args[1:3], args[3:5])}
    state = Fluid.named([_by_mole(fluid)]).state(given)
    report_range(state.read("in_range"))
    fault = where(np.isnan(state.h), state.h, state.in_data)
    return where(np.isnan(fault), fault, state.read(output))


def _by_mole(fluid: str) -> str:
    """An expression may write a fluid in any of our ways. This is CoolProp's own."""
    recipe = parse(fluid)
    if len(recipe.names) == 1:
        return fluid
    with COOLPROP_LOCK:
        return str(recipe._replace(shares=tuple(recipe.new_state().get_mole_fractions()), by_mass=False))
