"""A user's model as data, which a cube keeps and a worker runs without the user's file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hxkernels._graph import records
from hxkernels._graph.nodes import Node, constant, rebuild, remake
from hxkernels._graph.tables import Routine
from hxkernels._graph.traced import MOST_NODES, Traced, node_of
from hxsweep._declaring.dependence import MOST_TRACES, Choices, combinations
from hxsweep._declaring.describing import check_name, read_variable, variable_record
from hxsweep._declaring.model import IN_RANGE, Graph, Model
from hxsweep._declaring.results import with_elements
from hxsweep._declaring.tracing import warn_of_notices
from hxsweep._fluids.properties import stored_routine
from hxsweep._messages.errors import InputError, shown
from hxsweep._python.fingerprints import surely_differ
from hxsweep._python.trial import Trial

_MOST_RECORDS = 10 * MOST_NODES


def recorded(model: Model, labels: Choices) -> Model:
    """The model traced for each of these labels, and from then on free of its function."""
    chosen = combinations(model, labels)
    graphs = [model.graph(each) for each in chosen]
    if any(name not in labels for name in model.switches):
        raise InputError(
            f"missing input '{min(set(model.switches) - set(labels))}', which {model.name} needs"
        )
    warn_of_notices(model, chosen)
    model = with_elements(model, graphs)
    if any(IN_RANGE in graph for graph in graphs):  # under some labels there may be nothing to doubt
        graphs = [{**graph, IN_RANGE: graph.get(IN_RANGE, constant(1.0))} for graph in graphs]
    routines: list[Routine] = []
    nodes, places = records.write([node for graph in graphs for node in graph.values()], routines)
    roots, outputs = (
        iter(places),
        {name: each for graph in graphs for name, each in model.outputs_in(graph).items()},
    )
    record = {
        "inputs": {
            each.name: variable_record(each) for each in model.inputs if each.name not in model.absent
        },
        "outputs": {name: variable_record(each) for name, each in outputs.items()},
        "design_axis": model.design_axis,
        "traces": [
            {"labels": dict(each), "outputs": {name: next(roots) for name in graph}}
            for each, graph in zip(chosen, graphs, strict=True)
        ],
        "nodes": nodes,
    } | ({"elements": dict(model.elements)} if model.elements else {})
    return replace(_read_record(model.name, record, routines), trial=model.trial)


def stored_model(name: object, record: Any) -> Model:
    model = _read_record(name, record, ())
    needed = [node[1] for node in record["nodes"] if node[0] in ("call", "table")]
    routines = [stored_routine(*each[:2]) for each in needed]
    if called := [each[0] for each, routine in zip(needed, routines, strict=True) if not routine]:
        raise InputError(
            f"{model.name} calls the Python function {shown(called[0])}, and a cube holds no code: "
            "only the config that names the model can compute it"
        )
    return _read_record(name, record, list(filter(None, routines))) if routines else model


def _read_record(name: object, record: Any, routines: Sequence[Routine]) -> Model:
    """Checks all of it: a cube may come from anywhere."""
    try:
        inputs, outputs = (
            tuple(read_variable(key, entry, stored=True) for key, entry in record[side].items())
            for side in ("inputs", "outputs")
        )
        if len(record["nodes"]) > _MOST_RECORDS or not 0 < len(record["traces"]) <= MOST_TRACES:
            raise ValueError(f"it is past the limit of {_MOST_RECORDS:,} nodes or {MOST_TRACES:,} traces")
        formulas = _Recorded(record, tuple(routines))
        numbers = {each.name for each in inputs if not each.selects}
        for graph in formulas.graphs.values():
            if not graph.keys() <= record["outputs"].keys() or any(
                n.inputs - numbers for n in graph.values()
            ):
                raise ValueError("it uses a variable that it does not declare")
        axis, example = record["design_axis"], dict(record["traces"][0]["labels"])
        axis = axis if axis in numbers else None
        return Model(
            check_name(name),
            str(name),
            inputs,
            outputs,
            formulas,
            example,
            axis,
            closed=True,
            record={"graph": record},
            elements={
                name: int(length) for name, length in record.get("elements", {}).items() if name in numbers
            },
        )
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"graph: the model's stored graph cannot be used: {error}") from None


class _Recorded:
    def __init__(self, record: Mapping[str, Any], routines: tuple[Routine, ...]) -> None:
        self.record, self.routines = record, routines
        places = [place for trace in record["traces"] for place in trace["outputs"].values()]
        nodes = iter(records.read(record["nodes"], places, routines))
        self.graphs = {
            frozenset(trace["labels"].items()): {name: next(nodes) for name in trace["outputs"]}
            for trace in record["traces"]
        }

    def __call__(self, model: Model, labels: Mapping[str, Any]) -> Graph:
        if (graph := self.graphs.get(frozenset(labels.items()))) is None:
            case = ", ".join(f"{name} = {shown(value)}" for name, value in labels.items())
            raise InputError(f"the stored graph of {model.name} was not traced for {case}; give the function")
        return graph

    def __reduce__(self) -> tuple[Any, ...]:
        return _Recorded, (self.record, self.routines)


def same_formulas(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None) -> bool:
    """Whether two records compute the same, whatever they call their variables in words.

    Where the fingerprints of a call that runs in Python cannot be compared, only its values can tell.
    """
    before, after = ((each or {}).get("nodes", []) for each in (old, new))

    def is_same(a: list[Any], b: list[Any]) -> bool:
        if a[0] == b[0] == "call":
            return a[2:] == b[2:] and a[1][::2] == b[1][::2] and not surely_differ(a[1][1], b[1][1])
        return a == b

    same_outputs = (old or {}).get("traces") == (new or {}).get("traces")
    return same_outputs and len(before) == len(after) and all(map(is_same, before, after))


def same_values(old: Mapping[str, Any], new: Mapping[str, Any], trial: Mapping[str, Any]) -> bool:
    """For a cube of an earlier format, whose release wrote its ufuncs as other graphs than this one does.

    The two are held to each other at the trial points. The result of a call that runs in Python is replaced
    by a sum of its arguments.
    """
    calls = [[node[1] for node in each["nodes"] if node[0] == "call"] for each in (old, new)]
    if len(calls[0]) != len(calls[1]) or any(surely_differ(a[1], b[1]) for a, b in zip(*calls, strict=True)):
        return False

    steps = {node[0] for each in (old, new) for node in each["nodes"]}
    if "table" in steps:  # the old graph's tables cannot be made, so only the cube's own values can tell
        return True
    tolerance = 1e-6 if "loop" in steps else 1e-11  # a solver may stop elsewhere within its accuracy

    def without_calls(node: Node, *args: Node) -> Node:
        is_called = node.op == "result" and node.args[0].op == "call"
        return node_of(sum(map(Traced, args[0].args), 0.0)) if is_called else remake(node, *args)

    before, after = _Recorded(old, ()).graphs, _Recorded(new, ()).graphs
    if before.keys() != after.keys() or any(before[key].keys() != after[key].keys() for key in before):
        return False
    for labels, graph in before.items():
        nodes = rebuild([*graph.values(), *map(after[labels].__getitem__, graph)], without_calls)
        a, b = np.split(Trial(None, trial).values_of([node_of(Traced(each), "f") for each in nodes]), 2)
        if not np.allclose(a, b, tolerance, 1e-15, equal_nan=True):
            return False
    return True
