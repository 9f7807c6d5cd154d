"""The weighted residuals of a fit and their exact Jacobian, from one compiled loop over the rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxkernels._compiler.program import Program
from hxkernels._graph import Array
from hxkernels._graph.derivatives import derivative
from hxkernels._graph.nodes import Node, substitute
from hxkernels._graph.traced import Traced, TraceError, node_of, variable
from hxsweep._declaring.model import Labels
from hxsweep._declaring.values import Coded
from hxsweep._fitting.problem import Problem

_MOST_ADJUSTMENTS = 60
_SETTLED = 1e-9  # of an input's sigma
_STEP = 1e-5  # relative, for a central difference


class RowsProgram:
    """Fills `table` with a line for each node. Rows whose labels select other code have their own loop."""

    def __init__(
        self, problem: Problem, rows: NDArray[np.intp], nodes_for: Callable[[Labels], list[Node]]
    ) -> None:
        model, self._parameters = problem.model, {name: np.zeros(1) for name in problem.parameters}
        self._groups: list[tuple[Any, dict[str, Array], Program, list[Array]]] = []
        whole = len(rows) == len(problem.rows)
        for places, labels in _groups(problem, rows):
            nodes, inputs = nodes_for(labels), dict(self._parameters)
            if not self._groups:
                self.table = np.empty((len(nodes), len(rows)))
            for name, value in problem.inputs.items():
                if name not in model.switches:
                    if isinstance(value, Coded):
                        value = np.array([model.input[name].labels.index(x) for x in value.labels], float)[
                            value.codes
                        ]
                    picked = (value if whole else value[rows])[places] if value.ndim else value
                    inputs[name] = np.array(
                        picked, float, copy=name in problem.sigma or None, order="C", ndmin=1
                    )
            lines = list(self.table) if isinstance(places, slice) else []
            self._groups.append((places, inputs, Program(nodes, inputs, out=dict(enumerate(lines))), lines))

    def run(self, parameters: Array, moved: Mapping[str, Array] | None = None) -> Array:
        for array, value in zip(self._parameters.values(), parameters, strict=True):
            array[0] = value
        for places, inputs, program, lines in self._groups:
            for name, values in (moved or {}).items():
                inputs[name][:] = values[places]
            program.run()
            for at, result in enumerate(program.results):
                if not lines or result is not lines[at]:
                    self.table[at, places] = result
        return self.table


def _groups(problem: Problem, rows: NDArray[np.intp]) -> Iterator[tuple[Any, Labels]]:
    """The places among `rows` of those that have the same labels."""
    switches = {name: problem.inputs[name] for name in problem.model.switches if name in problem.inputs}
    codes = {name: each.codes if isinstance(each, Coded) else each for name, each in switches.items()}
    varying = [each[rows] for each in codes.values() if each.ndim]
    groups = np.unique(varying, axis=1, return_inverse=True)[1].ravel() if varying else np.zeros(1, int)
    for group in range(groups.max() + 1):
        places = np.flatnonzero(groups == group)
        own = {name: (each[rows[places[0]]] if each.ndim else each).item() for name, each in codes.items()}
        labels = tuple(
            (name, each.labels[int(own[name])] if isinstance(each, Coded) else own[name])
            for name, each in switches.items()
        )
        yield places if groups.any() else slice(None), labels


@lru_cache(maxsize=256)
def _slope(output: Node, name: str) -> Node:
    x = variable(name)
    try:
        return node_of(derivative(Traced(output), x))
    except TraceError:  # it passes through a table that is made outside the graph, such as a fluid's
        step = _STEP * (abs(x) + (x == 0))
        above, below = (Traced(substitute([output], {x.node: (x + each).node})[0]) for each in (step, -step))
        return node_of((above - below) / (2 * step))


class Residuals:
    """Called with the parameters, it gives a line for the slope by each and a last one of residuals.

    Each line has all outputs at all `rows`, divided by their uncertainties, and 0 where `used` is false.
    """

    def __init__(self, problem: Problem, rows: NDArray[np.intp]) -> None:
        self._count, self._uncertain = len(problem.parameters), problem.uncertain_inputs
        outputs = list(problem.outputs)

        def nodes_for(labels: Labels) -> list[Node]:
            values = [problem.model.graph(labels)[name] for name in outputs]
            slopes = {
                name: [_slope(each, name) for each in values]
                for name in (*problem.parameters, *self._uncertain)
            }
            lines = [
                *(slopes[name] for name in problem.parameters),
                values,
                *map(slopes.get, self._uncertain),
            ]
            return [node for line in lines for node in line or ()]

        self._program = RowsProgram(problem, rows, nodes_for)
        self._shape = (-1, len(outputs), len(rows))
        self.measured = problem.measured if len(rows) == len(problem.rows) else problem.measured[:, rows]
        self._readings = _stacked(problem.inputs, self._uncertain, rows)
        self._input_sigma = _stacked(problem.sigma, self._uncertain, rows)
        self.sigma = _stacked(problem.sigma, outputs, rows) if problem.sigma else None
        self.used = np.isfinite(self.measured)
        self.is_settled = True
        self._last = b"", self.measured  # the parameters of the last call, and the outputs there
        self._held = b""  # the parameters whose unweighted values the table still holds

    def unweighted(self, parameters: Array, inputs: Array | None = None) -> Array:
        """The slopes by the parameters, the outputs, and their slopes by the uncertain inputs."""
        moved = dict(zip(self._uncertain, self._readings if inputs is None else inputs, strict=True))
        if inputs is not None or parameters.tobytes() != self._held:
            self._program.run(parameters, moved)
        self._held = parameters.tobytes() if inputs is None else b""
        return self._program.table.reshape(self._shape)

    def outputs_at(self, parameters: Array) -> tuple[Array, NDArray[np.bool_]]:
        """And whether each reading can count: it is there, and the model has a value and slopes for it."""
        if self._last[0] == parameters.tobytes() and self.used.all():  # the search has just ended there
            return self._last[1], self.used
        table = self.unweighted(parameters)
        return table[self._count].copy(), np.isfinite(self.measured) & np.isfinite(table).all(axis=0)

    def __call__(self, parameters: Array) -> Array:
        if self._uncertain:
            return self._with_uncertain_inputs(parameters).reshape(self._count + 1, -1)
        table, self._held = self.unweighted(parameters), b""
        self._last = parameters.tobytes(), table[-1].copy()
        table[-1] -= self.measured
        if self.sigma is not None:
            table *= 1 / self.sigma
        if not self.used.all():
            table[:, ~self.used] = 0
        return table.reshape(self._count + 1, -1)

    def _with_uncertain_inputs(self, parameters: Array) -> Array:
        """Errors in variables: each row's inputs move to where they and its outputs are likeliest.

        The model is linearised there, and G, its slope by the inputs, adds G·σx²·Gᵀ to the covariance of the
        row's outputs. The sum of squares is then that of orthogonal distance regression. The moves minimise
        it, so its gradient needs no derivative of them.
        """
        assert self.sigma is not None
        count, shift = self._count, np.zeros_like(self._readings)  # in units of each input's sigma
        own = np.where(self.used, self.sigma, 1.0) ** 2
        damping, last = np.ones(shift.shape[1]), np.zeros_like(shift)
        for _ in range(_MOST_ADJUSTMENTS):
            table = self.unweighted(parameters, self._readings + shift * self._input_sigma)
            table[count] -= self.measured
            table[:, ~self.used] = 0
            slopes = table[count + 1 :] * self._input_sigma[:, None]
            table[count] -= np.einsum("qkn,qn->kn", slopes, shift)
            table[count + 1 :] = slopes
            covariance = np.einsum("qin,qjn->ijn", slopes, slopes) + np.eye(len(own))[..., None] * own
            whitened = _whitened(covariance, table)
            step = -np.einsum("qkn,kn->qn", whitened[count + 1 :], whitened[count]) - shift
            is_lost = ~np.isfinite(step).all(axis=0)  # the last move left the model's domain
            self.is_settled = not is_lost.any() and bool(
                (np.abs(step) <= _SETTLED * (1 + np.abs(shift))).all()
            )
            if self.is_settled or (is_lost & ~last.any(axis=0)).any():
                break
            overshot = np.einsum("qn,qn->n", step, last) * damping < -0.5 * np.einsum("qn,qn->n", last, last)
            damping[overshot | is_lost] /= 2
            shift += np.where(is_lost, -last / 2, damping * step)
            last = np.where(is_lost, last / 2, damping * step)
        return whitened[: count + 1]


def _stacked(columns: Mapping[str, Any], names: Sequence[str], rows: NDArray[np.intp]) -> Array:
    return np.array([columns[name][rows] for name in names]).reshape(len(names), len(rows))


def _whitened(covariance: Array, lines: Array) -> Array:
    """L⁻¹·lines for each row's Cholesky factor L, in place. NumPy's own would loop over the rows."""
    for k in range(len(covariance)):
        column = covariance[k:, k] / np.sqrt(covariance[k, k])
        lines[:, k] /= column[0]
        lines[:, k + 1 :] -= column[1:] * lines[:, k : k + 1]
        covariance[k + 1 :, k + 1 :] -= column[1:, None] * column[None, 1:]
    return lines
