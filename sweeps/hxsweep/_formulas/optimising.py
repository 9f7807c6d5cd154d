"""`[optimise]`: some inputs take the values that are best under limits, and become outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hxkernels._graph import Real, where
from hxkernels._graph.nodes import Node
from hxkernels._graph.traced import Traced, node_of
from hxkernels._solvers.optimum import NOTHING_FEASIBLE, constrained_minimum
from hxkernels._solvers.spans import Span
from hxsweep._declaring.dependence import Choices
from hxsweep._declaring.model import BINDS, Model
from hxsweep._formulas.solving import at, check_dependence, goal_nodes, span_of, with_found
from hxsweep._formulas.unknowns import Optimisation, goal_of
from hxsweep._messages.errors import InputError, shown


def with_optimised(model: Model, asked: Optimisation, labels: Choices) -> Model:
    """`model` has the objective and the limits among its outputs."""
    spans = {name: span_of(model, name, f"optimise.over.{name}", ends) for name, ends in asked.over.items()}
    goals = [goal_of(place) for place in range(1 + len(asked.limits))]
    objectives, *limits = nodes = goal_nodes(model, goals, labels)
    if objectives[0].kind == "b":
        raise InputError(
            f"{asked.objective.key}: {shown(asked.objective.text)} is a condition, and a number is needed"
        )
    if all(each.inputs.isdisjoint(spans) for each in objectives):
        raise InputError(
            f"{asked.objective.key}: {shown(asked.objective.text)} depends on none of {', '.join(spans)}"
        )
    for name in spans:
        complaint = f"optimise.over.{name}: neither the objective nor a limit depends on {name}"
        check_dependence(name, [each for row in nodes for each in row], complaint)
    for limit, row in zip(asked.limits, limits, strict=True):
        if row[0].kind != "b":
            raise InputError(
                f"{limit.key}: {shown(limit.text)} is a number, not a condition; compare it with one"
            )
    if sum(row[0].op == "equal" and not row[0].inputs.isdisjoint(spans) for row in limits) > len(spans):
        raise InputError("optimise.where: there are more equations than variables")
    record = {asked.aim: asked.objective.text, "over": {name: [*span[:2]] for name, span in spans.items()}}
    record |= (
        {"where": " and ".join(f"({e.text})" if " or " in e.text else e.text for e in asked.limits)}
        if limits
        else {}
    )
    solved = {name: each["between"] for name, each in model.record.get("solve", {}).items()}
    finder = partial(_optimum, asked, spans, solved)
    model = with_found(model, list(spans), goals, finder, "optimise", list(solved))
    return replace(model, record={**model.record, "optimise": record | {"starts": asked.starts}})


def _optimum(
    asked: Optimisation, spans: Mapping[str, Span], solved: Mapping[str, Sequence[float]], goals: list[Node]
) -> tuple[list[Real], dict[str, Node]]:
    objective, *limits = goals
    texts = {node: f"`{each.text}`" for each, node in zip(asked.limits, limits, strict=False)}
    # A design counts only if `[solve]` has an answer for it, so the range of each unknown is a limit too.
    for (name, (low, high)), node in zip(solved.items(), limits[len(asked.limits) :], strict=True):
        if not node.inputs.isdisjoint(spans):
            room = (Traced(node) - low) / (high - low) * (high - Traced(node))
            texts[(room >= 0).node] = f"the range {low:g} to {high:g} of {name}"
    varying = [each for each in texts if not each.inputs.isdisjoint(spans)]
    possible: Real = Traced(node_of(True))
    for limit in (each for each in texts if each not in varying):
        possible &= Traced(limit)
    nodes = [(Traced(objective) if asked.aim == "minimise" else -Traced(objective)).node]
    nodes += [(_gap(each) if each.op == "equal" else _room(each)).node for each in varying]
    best = constrained_minimum(
        partial(at, nodes, spans),
        list(spans.values()),
        [each.op == "equal" for each in varying],
        starts=asked.starts,
        live=possible,
    )
    binding = {
        texts[limit]: each != 0
        for limit, each in zip(varying, best.multipliers, strict=True)
        if limit.op != "equal"
    }
    for (name, span), side in zip(spans.items(), best.bounds, strict=True):
        binding |= {
            f"the lower bound {span.low:g} of {name}": side > 0,
            f"the upper bound {span.high:g} of {name}": side < 0,
        }
    found = [where(possible, each, NOTHING_FEASIBLE) for each in best.x]
    return found, {BINDS + text: each.node for text, each in binding.items()}


def _gap(relation: Node) -> Real:
    return Traced(relation.args[1]) - Traced(relation.args[0])


def _room(limit: Node) -> Real:
    """A number that is positive where the condition holds. Of `a or b`, it is the greater room."""
    if limit.op == "equal":
        return -abs(_gap(limit))
    if limit.op in ("less", "less_equal"):
        return where(_gap(limit) == np.inf, 1.0, _gap(limit))  # an infinite limit is no limit
    if limit.op == "not" and limit.args[0].op != "equal":
        return -_room(limit.args[0])
    if limit.op in ("and", "or"):
        return (np.minimum if limit.op == "and" else np.maximum)(*map(_room, limit.args))
    return where(Traced(limit), 1.0, -1.0)
