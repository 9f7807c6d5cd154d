"""Evaluates a table of cases, and says for each row what it lacks and why."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxkernels._graph.reasons import reason_codes, reason_text
from hxsweep._declaring.dependence import choose_outputs, inputs_of, warn_of_ignored
from hxsweep._declaring.describing import allowed_text, unit_text
from hxsweep._declaring.functions import given
from hxsweep._declaring.model import IN_RANGE, Model
from hxsweep._declaring.values import Coded, allowed
from hxsweep._engine.blocks import count_nans
from hxsweep._engine.kernels import DOUBTS
from hxsweep._engine.points import evaluate_points
from hxsweep._messages.errors import InputError, InputWarning
from hxsweep._sheets.cases import Cases
from hxsweep._sheets.headers import split_header
from hxsweep._tables.converting import Units, titled
from hxsweep._tables.workbooks import as_numbers

Rows: TypeAlias = NDArray[np.intp]
Inputs: TypeAlias = Mapping[str, Array | Coded]


class Answers(NamedTuple):
    names: list[str]
    units: list[str]
    columns: list[pa.Array]
    outputs: tuple[str, ...]
    unanswered: int
    lacking: str  # the outputs that those rows lack
    doubts: Mapping[str, int]  # rows outside the model's range, by reason


class _Reasons:
    """Each row's reasons, as a code for one of the few combinations that occur."""

    def __init__(self, length: int) -> None:
        self.codes = np.zeros(length, np.intp)
        self.known: dict[tuple[str, ...], int] = {(): 0}

    def add(self, rows: Rows, text: str) -> None:
        before, combinations = self.codes[rows], list(self.known)
        after = np.arange(len(combinations))
        for code in np.flatnonzero(np.bincount(before)):
            if text not in combinations[code]:
                after[code] = self.known.setdefault((*combinations[code], text), len(self.known))
        self.codes[rows] = after[before]

    def column(self) -> pa.Array:
        return pa.DictionaryArray.from_arrays(self.codes, ["; ".join(texts) for texts in self.known])


class _Way(NamedTuple):
    """Rows that give the same inputs."""

    rows: Rows
    model: Model
    inputs: Inputs
    outputs: tuple[str, ...]


def answer_table(
    model: Model,
    cases: Cases,
    fixed: Inputs,
    stated: Collection[str],
    wanted: Sequence[str] | None,
    chosen: Units,
) -> Answers:
    """The table's own columns, then the outputs, then `reason`. `stated` are not defaults."""
    inputs, length = {**fixed, **cases.inputs(model.input, cases.given)}, len(cases.rows)
    reasons, doubts = _Reasons(length), Counter[str]()
    ways = _ways(model, cases, inputs, wanted, reasons)
    for doubt in cases.doubts.values():
        warnings.warn(doubt, InputWarning, stacklevel=2)
    model, computed = ways[0].model, {name for way in ways for name in way.outputs if name not in way.inputs}
    cases = _restated(cases, model, inputs, chosen)
    every = dict.fromkeys(name for way in ways for name in way.outputs)
    units = chosen.of(model.output[name] for name in every)
    # An output that is also an input is in the table already.
    outputs = tuple(
        name
        for name in every
        if name in computed or not (name in cases.given and titled(name, units) in cases.headers)
    )
    results = {name: np.full(length, np.nan) for name in outputs}
    for way in ways:
        warn_of_ignored(
            way.model, _labels(way.inputs), [name for name in stated if name in way.inputs], way.inputs
        )
        echoed = [name for name in outputs if name in way.inputs and name not in way.outputs]
        for name in echoed:
            results[name][way.rows] = _pick(way.inputs[name], way.rows)
        doubts += _evaluate(way, results, reasons)
    lacking = {name: np.isnan(values) for name, values in results.items() if name != IN_RANGE}
    gappy = [name for name, gaps in lacking.items() if gaps.any()]
    unanswered = np.logical_or.reduce([np.zeros(len(cases.rows), bool), *lacking.values()])
    columns = [
        pa.array(values == 1, mask=np.isnan(values) & unanswered)
        if model.output[name].dtype == "bool"
        else pa.array(units[name].from_si(values) if name in units else values)
        for name, values in results.items()
    ]
    headers = [titled(name, units) for name in outputs]
    return Answers(
        [*_distinct(cases, [*headers, "reason"], computed), *headers, "reason"],
        [""] * len(cases.headers)
        + ["" if name in units else unit_text(model.output[name]) for name in outputs]
        + [""],
        [*cases.columns, *columns, reasons.column()],
        outputs,
        int(np.count_nonzero(unanswered)),
        ", ".join(gappy) if len(gappy) < 4 else f"{len(gappy)} outputs",
        doubts,
    )


def _restated(cases: Cases, model: Model, inputs: Inputs, chosen: Units) -> Cases:
    """The table's own columns, in a system of units or fit for a workbook."""
    if chosen.system is None and not chosen.for_workbook:
        return cases
    headers, columns = list(cases.headers), list(cases.columns)
    if chosen.for_workbook:
        columns = [
            each if at in cases.places.values() else as_numbers(each) for at, each in enumerate(columns)
        ]
    units = chosen.of(model.input[name] for name in cases.given)
    for name in units:
        place = cases.places[name]
        if chosen.system or headers[place] == name or pa.types.is_string(columns[place].type):
            headers[place] = titled(name, units)
            columns[place] = pa.array(units[name].from_si(inputs[name]), from_pandas=True)
    return replace(cases, headers=headers, columns=columns)


def _labels(inputs: Inputs) -> dict[str, Sequence[str]]:
    return {name: each.labels for name, each in inputs.items() if isinstance(each, Coded) and each.labels}


def _ways(
    model: Model, cases: Cases, inputs: Inputs, wanted: Sequence[str] | None, reasons: _Reasons
) -> list[_Way]:
    """One for all rows. Where columns are alternatives, as `ua` and `pinch` are, each row has its own."""

    def way(rows: Rows, own: Inputs) -> _Way:
        variant = given(model, {}, own)
        return _Way(rows, variant, own, choose_outputs(variant, wanted, own, _labels(own)))

    every, ways = np.arange(len(cases.rows)), []
    try:
        return [way(every, inputs)]
    except InputError as error:
        refusal = str(error)
    blanks = {name: _empty(inputs[name]) for name in cases.given if name in model.absent}
    for rows in _groups(every, list(blanks.values())) if any(map(np.any, blanks.values())) else ():
        try:
            ways.append(
                way(rows, {k: v for k, v in inputs.items() if not (k in blanks and blanks[k][rows[0]])})
            )
        except InputError as error:
            reasons.add(rows, str(error))
    if ways:
        return ways
    advice = f". {cases.advice}" if cases.advice and "missing input" in refusal else ""
    raise InputError("; ".join([refusal, *list(cases.doubts.values())[:3]]) + advice)


def _empty(value: Array | Coded) -> NDArray[np.bool_]:
    return value.codes < 0 if isinstance(value, Coded) else np.isnan(value)


def _distinct(cases: Cases, ours: list[str], computed: Collection[str]) -> Iterator[str]:
    ours = [each.lower() for each in ours]
    taken = {*ours, *map(str.lower, cases.headers)}
    for header in cases.headers:
        if header.lower() in ours and split_header(header)[0] not in cases.given.keys() - computed:
            while header.lower() in taken:
                header = f"given_{header}"
            taken.add(header.lower())
        yield header


def _evaluate(way: _Way, results: Mapping[str, Array], reasons: _Reasons) -> Counter[str]:
    """Returns the doubts. An empty or wrong cell costs its row only the outputs that need it."""
    model, inputs, doubts = way.model, way.inputs, Counter[str]()
    outputs = [name for name in way.outputs if name in results]
    doubtful = [DOUBTS] if IN_RANGE in model.output else []
    faults = list(_faults(model, inputs))
    switches = {
        name: each for name, each in inputs.items() if isinstance(each, Coded) and name in model.switches
    }
    for rows in _groups(
        way.rows, [each.codes[way.rows] + 1 for each in switches.values() if each.codes.ndim]
    ):
        codes = {name: int(_at(each.codes, rows[0])) for name, each in switches.items()}
        labels = {name: (switches[name].labels[code],) for name, code in codes.items() if code >= 0}
        needs = {name: inputs_of(model, labels, name) for name in outputs}
        blocked = {name: np.zeros(len(rows), bool) for name in outputs}
        for culprit, text, cells in faults:
            for name in (hurt := [name for name in outputs if culprit in needs[name]]):
                blocked[name] |= cells[rows]
            if hurt:
                reasons.add(rows[cells[rows]], text)
        for places in _groups(np.arange(len(rows)), [each for each in blocked.values() if each.any()]):
            if not (possible := [name for name in outputs if not blocked[name][places[0]]]):
                continue
            part = rows[places]
            needed = frozenset().union(*(needs[name] for name in possible))
            picked = {name: _pick(inputs[name], part) for name in needed}
            picked |= {name: Coded(label, np.zeros((), np.intp)) for name, label in labels.items()}
            for name, values in evaluate_points(model, picked, possible + doubtful).items():
                values = np.broadcast_to(values, part.shape)
                if name == DOUBTS:
                    doubts += count_nans(values)
                else:
                    results[name][part] = values
                _explain(values, part, reasons)
    return doubts


def _faults(model: Model, inputs: Inputs) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    for name in filter(inputs.__contains__, model.input):
        variable, value = model.input[name], inputs[name]
        if (empty := _empty(value)).any():
            yield name, f"{name} is empty", empty
        if not isinstance(value, Coded) and (outside := ~allowed(variable, value) & ~empty).any():
            limits = f"{allowed_text(variable)}{f', in {unit}' if (unit := unit_text(variable)) else ''}"
            yield name, f"{name} is out of range ({limits})", outside


def _groups(rows: Rows, keys: Sequence[NDArray[Any]]) -> list[Rows]:
    """The rows that agree in every key."""
    if not keys:
        return [rows]
    order = np.lexsort(keys)
    changes = np.logical_or.reduce([np.diff(key[order]) != 0 for key in keys])
    return np.split(rows[order], np.flatnonzero(changes) + 1)


def _at(values: NDArray[Any], rows: Any) -> NDArray[Any]:
    return values[rows] if values.ndim else values


def _pick(value: Array | Coded, rows: Rows) -> Array | Coded:
    return Coded(value.labels, _at(value.codes, rows)) if isinstance(value, Coded) else _at(value, rows)


def _explain(values: Array, rows: Rows, reasons: _Reasons) -> None:
    if (lacking := np.isnan(values)).any():
        codes = reason_codes(values[lacking])
        for code in np.unique(codes):
            reasons.add(rows[lacking][codes == code], reason_text(int(code)))
