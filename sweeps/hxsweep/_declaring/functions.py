"""`hxsweep.model`: a model from a plain Python function."""

from __future__ import annotations

import contextlib
import inspect
import numbers
import re
import typing
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal, TypeVar

import numpy as np

from hxkernels._graph import Array
from hxsweep._declaring.describing import check_name, read_variable
from hxsweep._declaring.model import Model
from hxsweep._declaring.results import with_elements
from hxsweep._declaring.tracing import Tracer
from hxsweep._declaring.undeclared import given_units, read_from_graph
from hxsweep._declaring.values import first_value, is_label, read_label, read_numbers, split_unit
from hxsweep._declaring.variable import ANYTHING, Range, Variable
from hxsweep._messages.errors import InputError, match_name, shown, spelt
from hxsweep._python.trial import trial_places

Function = TypeVar("Function", bound=Callable[..., Any])
Described = Mapping[str, Any] | Iterable[Variable]

_DECLARATION = "_hxsweep_declaration"


def model(
    function: Function | None = None,
    /,
    *,
    inputs: Described = (),
    outputs: Described = (),
    example: Mapping[str, Any] | None = None,
    design_axis: str | None = None,
) -> Any:
    """Describe a function's inputs and outputs. It stays an ordinary function, and is a model without this.

    Parameters
    ----------
    function : callable, optional
        Left out when this is used as a decorator with arguments.
    inputs, outputs : dict, optional
        By name. Each entry is a unit, or a dict of `unit`, `long_name`, `symbol`, `range`, `labels`,
        `better` ("more" or "less") and `difference` (true for a temperature difference).
    example : dict, optional
        The values that `hxsweep init` prints.
    design_axis : str, optional
        The input that makes the exchanger bigger, along which `compare` looks.

    Returns
    -------
    callable
        The same function, or a decorator.

    Examples
    --------
    >>> import hxsweep
    >>> @hxsweep.model(inputs={"flow": "kg/s"}, outputs={"capacity": "W/K"})
    ... def capacity(flow):
    ...     return 4186 * flow
    >>> float(hxsweep.evaluate(capacity, flow="1800 kg/h")["capacity"])
    2093.0
    """

    def declare(function: Function) -> Function:
        setattr(function, _DECLARATION, (_variables(inputs), _variables(outputs), example or {}, design_axis))
        _remembered.cache_clear()
        model_of(function)
        return function

    return declare if function is None else declare(function)


def _variables(described: Described) -> dict[str, Variable]:
    if isinstance(described, Mapping):
        return {name: read_variable(name, entry) for name, entry in described.items()}
    if isinstance(described, str) or not all(isinstance(each, Variable) for each in described):
        raise InputError(f"inputs and outputs are dicts by name, not {shown(described)}")
    return {each.name: each for each in described}


def model_of(function: Callable[..., Any]) -> Model:
    """The function's parameters and what its decorator says. Nothing is traced yet."""
    if not inspect.isfunction(function) or hasattr(function, "__wrapped__"):
        return _model_of(function)
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    said = [repr(each) if isinstance(each, str | numbers.Real | None) else "" for each in defaults]
    return _remembered(function, (function.__code__, *said))


@lru_cache(maxsize=16)
def _remembered(function: Callable[..., Any], state: tuple[Any, ...]) -> Model:
    """`state` changes when a notebook reloads the function in place."""
    return _model_of(function)


def _model_of(function: Callable[..., Any]) -> Model:
    declaration: Any = getattr(function, _DECLARATION, ({}, {}, {}, None))
    described, outputs, example, design_axis = declaration
    function = getattr(function, "py_func", function)  # from under Numba's @njit
    name = getattr(getattr(function, "func", function), "__name__", "")
    name = name if name.isidentifier() else "result"
    parameters = _parameters(function, name)
    inputs = {p.name: each for p in parameters if (each := _input(p, described.get(p.name))) is not None}
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        unlisted = {key: each for key, each in described.items() if key not in inputs}
        inputs |= {
            key: replace(each, selects=each.is_text and not each.coded) for key, each in unlisted.items()
        }
    for key in [*described, *example, *filter(None, [design_axis])]:
        if match_name(key, inputs, f"{name} parameter") != key:
            raise InputError(f"unknown {name} parameter {shown(key)}; letter case matters here")
    built_in = str(getattr(function, "__module__", "")).startswith("hxsweep._models.")
    return Model(
        name,
        (inspect.getdoc(function) or name).splitlines()[0].rstrip(".")
        if inspect.isroutine(function)
        else name,
        tuple(inputs[key] for key in (described if described.keys() == inputs.keys() else inputs)),
        tuple(outputs.values()),
        Tracer(function, tuple(each.name for each in parameters if each.kind is each.POSITIONAL_ONLY)),
        example,
        design_axis,
        built_in=built_in,
        closed=built_in,
        absent=frozenset(key for key, each in inputs.items() if each.optional),
    )


def _parameters(function: Callable[..., Any], name: str) -> list[inspect.Parameter]:
    for evaluated in (True, False):  # an annotation may name what was imported only for a type checker
        try:
            return list(inspect.signature(function, eval_str=evaluated).parameters.values())
        except Exception:
            continue
    raise InputError(f"{name} has no named parameters; wrap it in a function that does")


def _input(parameter: inspect.Parameter, described: Variable | None) -> Variable | None:
    """None for what is no input, such as a tuple of coefficients."""
    name, default, hint = parameter.name, parameter.default, parameter.annotation
    default = default.item() if isinstance(default, np.generic) else default
    plain = default in (parameter.empty, None) if not isinstance(default, np.ndarray) else False
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return None
    if not plain and not isinstance(default, str | numbers.Real):
        return None
    each = described or Variable(check_name(name), name, unit="", range=ANYTHING)
    if typing.get_origin(hint) is Literal:
        choices, hint = typing.get_args(hint), type(typing.get_args(hint)[0])
        each = replace(each, labels=each.labels or choices) if hint is str else each
    kind = re.sub(r"<class '|'>|typing\.|Optional\[|\]| \| None", "", str(hint))
    if kind == "str" or isinstance(default, str):
        each = _as_text(each)
    elif kind == "bool" or isinstance(default, bool):
        each = _as_flag(each)
    elif kind == "int":
        each = replace(each, dtype="int", selects=True, range=each.range._replace(infinite=False))
    each = replace(each, selects=each.selects or (each.is_text and not each.coded))
    if plain:
        return replace(each, optional=default is None)
    return each.defaults_to(
        default if each.selects or each.is_text or each.dtype != "float" else float(default), each.assumed
    )


def _as_text(each: Variable) -> Variable:
    return each if each.is_text else replace(each, canonical=str, selects=True)


def _as_flag(each: Variable) -> Variable:
    return replace(each, dtype="bool", selects=True, range=Range(0, 1))


def given(
    model: Model,
    values: Mapping[Any, Any],
    also: Collection[str] = (),
    trial: Callable[[Model], Mapping[str, Array]] | None = None,
) -> Model:
    """The model as these raw values make it: they say which optional inputs there are, and of a
    parameter that says nothing itself whether it is text. `also` names inputs that come from elsewhere.

    `trial` gives the points at which to try the function. By default they are taken from the values.
    """
    if model.built_in and not model.absent:
        return model
    known = {name: raw for key, raw in values.items() if (name := spelt(key, model.input))}
    absent = model.absent.difference(known, also)
    if model.built_in:
        return _without(model, absent)
    inputs = model.input | {name: input_for(name, raw, model.input[name]) for name, raw in known.items()}
    labels, kinds = first_labels(inputs, known), tuple((each.selects, each.dtype) for each in inputs.values())
    # A global or a closure may have changed, so the function is always traced again. But if the graph is
    # the same, so is all that was worked out from it, which takes as long as a million points.
    units = given_units(inputs, known)
    last = [] if trial or units else _last_used(model, absent, kinds, tuple(labels.items()), frozenset(known))
    if not (last and last[0].is_current()):
        model = replace(
            model, inputs=tuple(inputs.values()), absent=absent, example={**model.example, **labels}
        )
        model = replace(model, trial={**model.trial, **(trial(model) if trial else _points_in(model, known))})
        can_be_traced = values and all(model.samples(switch) for switch in model.switches)
        if units and can_be_traced and "graph" not in model.record:
            read = read_from_graph(model.input, units, model.graph(), model.declared)
            model = replace(model, inputs=tuple((model.input | read).values()))
            model = replace(
                model, trial={**model.trial, **(trial(model) if trial else _points_in(model, known))}
            )
        last[:] = [with_elements(model, [model.graph()]) if can_be_traced else model]
    return last[0]


def _points_in(model: Model, values: Mapping[str, Any]) -> dict[str, Array]:
    """Arrays of one shape give the same places. What cannot be read is reported later, in its turn."""
    points, shapes = {}, []
    for name, raw in {**model.defaults, **values}.items():
        bare, unit = split_unit(raw)
        if name in model.switches or hasattr(bare, "dask"):
            continue
        with contextlib.suppress(ValueError, TypeError, IndexError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = np.asarray(bare, object if isinstance(bare, list | tuple) else None)
            shapes.append(array.shape)
            picked = array.flat[trial_places(array.size, shapes.index(array.shape))]
            points[name] = read_numbers(model.input[name], picked, unit)
    return points


@lru_cache(maxsize=16)
def _last_used(*key: Any) -> list[Model]:
    return []


def input_for(name: str, raw: Any, each: Variable | None = None) -> Variable:
    """A variable of which nothing is known is what its value is: text, true or false, or a number."""
    each = each or Variable(check_name(name), name, unit="", range=ANYTHING)
    if each.unit or each.selects or each.default is not None or getattr(raw, "dtype", None) == np.float64:
        return each
    if any(map(is_label, raw[:1000] if isinstance(raw, list | tuple) else ())) or is_label(first_value(raw)):
        return _as_text(each)
    return _as_flag(each) if isinstance(first_value(raw), bool) else each


def first_labels(inputs: Mapping[str, Variable], values: Mapping[Any, Any]) -> dict[str, Any]:
    """The first value of each switch that has one, to trace the model with."""
    named = {name: raw for key, raw in values.items() if (name := spelt(key, inputs))}
    firsts = {name: first_value(raw) for name, raw in named.items() if inputs[name].selects}
    return {
        name: read_label(each, first) if (each := inputs[name]).is_text else read_numbers(each, first).item()
        for name, first in firsts.items()
        if isinstance(first, str | numbers.Real)
    }


@lru_cache(maxsize=256)
def _without(model: Model, absent: frozenset[str]) -> Model:
    """The same object each time, so that its graphs are traced once."""
    return replace(model, absent=absent)
