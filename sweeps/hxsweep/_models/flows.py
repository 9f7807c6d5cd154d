"""Flows and heat capacities in place of capacity rates, and U and an area in place of UA."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from hxkernels._graph import Real, variable
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._messages.errors import InputError
from hxsweep._models import variables as v

Given = Mapping[str, Real]
"""A model's inputs by name. An optional one that is not given is None."""


def of_each_stream(name: str, long_name: str, symbol: str, unit: str, allowed: Range) -> list[Variable]:
    return [
        Variable(
            f"{name}_{each}",
            f"{long_name} of the {each} stream",
            symbol % rf"\mathrm{{{each[0]}}}",
            unit,
            allowed,
        )
        for each in v.STREAMS
    ]


UA = Variable("ua", "overall thermal conductance", "UA", "W/K", NON_NEGATIVE)
CAPACITY_RATES = of_each_stream("c", "capacity rate", "C_%s", "W/K", Range(0, infinite=True))
MASS_FLOWS = [
    *of_each_stream("flow", "mass flow", r"\dot{m}_%s", "kg/s", NON_NEGATIVE),
    *of_each_stream("cp", "specific heat", "c_{p,%s}", "J/(kg*K)", POSITIVE),
]


def optional(*variables: Variable) -> list[Variable]:
    return [replace(each, optional=True) for each in variables]


def needed(given: Given, name: str) -> Real:
    """The input. If it is not given, an output that depends on it says that it is missing."""
    return variable(name) if given[name] is None else given[name]


def refuse_both(given: Given, one: str, other: str) -> None:
    if given[one] is not None and given[other] is not None:
        raise InputError(f"{one} and {other} are two ways to give one thing; leave out either")


def _product(given: Given, name: str, first: str, second: str) -> Real:
    refuse_both(given, name, first)
    if given[name] is None and (given[first] is not None or given[second] is not None):
        return needed(given, first) * needed(given, second)
    return needed(given, name)


def conductance(given: Given) -> Real:
    return _product(given, "ua", "u", "area")


def capacity_rates(given: Given) -> dict[str, Real]:
    return {f"c_{each}": _product(given, f"c_{each}", f"flow_{each}", f"cp_{each}") for each in v.STREAMS}
