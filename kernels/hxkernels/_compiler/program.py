"""Runs a graph over broadcast arrays, each node only over the dimensions that it depends on."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hxkernels._compiler import driver
from hxkernels._compiler.callbacks import raise_failure
from hxkernels._compiler.kernel import CARRIED, READ, SINGLE, WRITTEN
from hxkernels._compiler.native import register_lanes
from hxkernels._compiler.stages import Stage, full_width, lowered, stages
from hxkernels._graph import Array
from hxkernels._graph.nodes import Node, make

Shape: TypeAlias = tuple[int, ...]

_FEW = 2048  # points. Up to here, compiling less counts for more than running faster
_FOLD_WIDTH = 16  # on every CPU, so that a sum adds in the same order
_LONGEST_ROW = 256


class Program:
    """`outputs` bound to `inputs`, which are C-contiguous and have equally many dimensions, at least one.

    `run` fills `results`, which broadcast: but for a few points, each has length 1 along the dimensions
    that it does not depend on. A truth value is 1 or 0. `run` may be called again after the inputs have
    been changed in place. A result may be an input itself, or its entry in `out` if that has its shape.

    A fold is a name and its update: a node that reads the input of that name. It is applied at every
    point, in registers where it can be. `folded[name]` has length 1 along the dimensions in `over`,
    and a last one of independent lanes. The caller gives it its first values, and joins the lanes.
    The points of the dimensions from `split` on share the lanes. Given that, the order of a sum does
    not depend on the lengths of the dimensions that are kept.
    """

    def __init__(
        self,
        outputs: Sequence[Node],
        inputs: Mapping[str, Array],
        *,
        out: Mapping[int, Array] | None = None,
        folds: Mapping[str, Node] | None = None,
        over: Collection[int] = (),
        split: int | None = None,
    ) -> None:
        shapes = tuple([(name, array.shape) for name, array in inputs.items()])
        plan = _plan(tuple(outputs), tuple(folds.items()) if folds else (), tuple(over), shapes, split)
        self._arrays = arrays = [inputs[name] for name in plan.inputs]
        targets = {plan.outputs[place]: array for place, array in (out or {}).items()}
        for slot, shape in enumerate(plan.buffers, len(arrays)):
            arrays.append(
                targets[slot] if slot in targets and targets[slot].shape == shape else aligned(shape)
            )
        self.results = [arrays[slot] for slot in plan.outputs]
        self.folded = {name: arrays[slot] for name, slot in plan.folds.items()}
        self._plan, self._addresses = plan, [array.ctypes.data for array in arrays]
        self._steps = [step.bind(arrays, self._addresses) for step in plan.steps]

    @property
    def held_bytes(self) -> int:
        return sum(array.nbytes for array in self._arrays if array.flags.writeable)

    def run(self) -> None:
        for step in self._steps:
            step()
        raise_failure()

    def run_on(self, inputs: Mapping[str, Array], out: Mapping[int, Array]) -> None:
        """Once, with these arrays in place of the inputs and the results of the same shapes."""
        plan, arrays, addresses = self._plan, self._arrays.copy(), self._addresses.copy()
        replaced = {plan.outputs[place]: array for place, array in out.items()}
        replaced |= {slot: inputs[name] for slot, name in enumerate(plan.inputs) if name in inputs}
        for slot, array in replaced.items():
            arrays[slot], addresses[slot] = array.reshape(arrays[slot].shape), array.ctypes.data
        steps = [  # all are held to the end, since a step keeps the tables that it made
            bound
            if isinstance(step, _Loop) and replaced.keys().isdisjoint(step.slots)
            else step.bind(arrays, addresses)
            for step, bound in zip(plan.steps, self._steps, strict=True)
        ]
        for run in steps:
            run()
        raise_failure()


def aligned(shape: Shape) -> Array:
    """An empty array that starts on a cache line, so that no register straddles two."""
    size = math.prod(shape)
    if size < 256:
        return np.empty(shape)
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


def bytes_needed(outputs: Sequence[Node], shapes: Mapping[str, Shape]) -> int:
    """Of the arrays that a program holds. Nothing is compiled."""
    return 8 * sum(map(math.prod, _plan(tuple(outputs), (), (), tuple(shapes.items())).buffers))


class _Widening(NamedTuple):
    source: int
    target: int

    def bind(self, arrays: list[Array], addresses: list[int]) -> Callable[[], None]:
        return partial(np.copyto, arrays[self.target], arrays[self.source])


class _Loop(NamedTuple):
    table: Callable[[], Any]  # compiles the kernel when first called
    slots: list[int]
    walk: Any

    def bind(self, arrays: list[Array], addresses: list[int]) -> Callable[[], None]:
        return partial(
            driver.run_grid, driver.words(*[addresses[k] for k in self.slots]), self.walk, self.table()
        )


class _Python(NamedTuple):
    node: Node
    arguments: list[int]
    results: list[int]

    def bind(self, arrays: list[Array], addresses: list[int]) -> Callable[[], None]:
        fill = self._call if self.node.op == "call" else partial(self._make_tables, [])
        return partial(fill, [arrays[k] for k in self.arguments], [arrays[k] for k in self.results])

    def _call(self, arguments: list[Array], results: list[Array]) -> None:
        raise_failure()  # an earlier loop's, which has left these arguments without a meaning
        answers = self.node.param.function(_points(arguments, results[0].shape))
        for values, row in zip(results, answers, strict=True):
            values[...] = row.reshape(values.shape)

    def _make_tables(self, alive: list[Array], arguments: list[Array], results: list[Array]) -> None:
        """The results are each point's table: its address and its size."""
        points = np.ascontiguousarray(_points(arguments, results[0].shape).T)
        distinct, places = np.unique(points.view(np.int64), axis=0, return_inverse=True)
        made = [self.node.param.function(*row) for row in distinct.view(float).tolist()]
        tables = [np.ascontiguousarray(each, float).ravel() for each in made]
        # No row may reach outside the memory, even that of a table which is only a reason.
        alive[:] = [each if each.size >= _LONGEST_ROW else np.resize(each, _LONGEST_ROW) for each in tables]
        columns = np.array([(table.ctypes.data, table.size) for table in alive], float).T
        for values, column in zip(results, columns, strict=True):
            values[...] = column[places].reshape(values.shape)


def _points(arguments: Sequence[Array], shape: Shape) -> Array:
    """A row for each argument, and a column for each point."""
    points = np.empty((len(arguments), *shape))
    for row, values in zip(points, arguments, strict=True):
        row[...] = values
    return points.reshape(len(arguments), math.prod(shape))


class _Plan:
    """What follows from the graph and the shapes alone. Arrays are numbered: the inputs, then the buffers."""

    def __init__(
        self,
        outputs: tuple[Node, ...],
        folds: tuple[tuple[str, Node], ...],
        over: Shape,
        given: dict[str, Shape],
        split: int | None,
    ) -> None:
        roots, calls_python = lowered((*outputs, *(update for _, update in folds)))
        outputs, folds = roots[: len(outputs)], tuple(zip(dict(folds), roots[len(outputs) :], strict=True))
        self.inputs = sorted(frozenset().union(*(root.inputs for root in roots)) - dict(folds).keys())
        self.shapes = [given[name] for name in self.inputs]
        self.shape = np.broadcast_shapes((1,), *set(given.values()))
        self.slots = {make("input", param=name): slot for slot, name in enumerate(self.inputs)}
        self.steps: list[_Widening | _Loop | _Python] = []
        self.folds: dict[str, int] = {}
        dims = [sum(1 << dim for dim, length in enumerate(shape) if length > 1) for shape in self.shapes]
        whole = sum(1 << dim for dim, length in enumerate(self.shape) if length > 1)
        # For a few points, one loop over all serves every shape, and nothing is hoisted.
        few = math.prod(self.shape) <= _FEW and not calls_python and not folds
        for stage in stages(
            outputs, folds, tuple(zip(self.inputs, [1] * len(dims) if few else dims, strict=True))
        ):
            spanned = whole if (few and stage.dims) or stage.folds else stage.dims
            shape = tuple(length if spanned >> dim & 1 else 1 for dim, length in enumerate(self.shape))
            if stage.python is None:
                self._add_loop(stage, shape, over, split if stage.folds else None)
            else:
                count = 2 if stage.python.op == "table" else stage.python.param.results
                results = [self._buffer(shape, make("result", stage.python, param=k)) for k in range(count)]
                self.steps.append(_Python(stage.python, [self.slots[node] for node in stage.reads], results))
        self.outputs = [self.slots[node] for node in outputs]
        self.buffers = self.shapes[len(self.inputs) :]

    def _buffer(self, shape: Shape, node: Node | None = None) -> int:
        if node is not None:
            self.slots[node] = len(self.shapes)
        self.shapes.append(shape)
        return len(self.shapes) - 1

    def _add_loop(self, stage: Stage, shape: Shape, over: Shape, split: int | None) -> None:
        slots = [self.slots[node] for node in stage.reads]
        kept = (
            tuple(1 if dim in over else length for dim, length in enumerate(shape)) if stage.folds else shape
        )
        split = _split(shape, [self.shapes[slot] for slot in slots], kept) if split is None else split
        columns, few = math.prod(shape[split:]), math.prod(shape) <= _FEW
        for place, slot in enumerate(slots):
            if math.prod(self.shapes[slot][split:]) not in (1, columns):
                slots[place] = self._buffer(self.shapes[slot][:split] + shape[split:])
                self.steps.append(_Widening(slot, slots[place]))
        roles = [READ if few or math.prod(self.shapes[slot][split:]) > 1 else SINGLE for slot in slots]
        operands: list[Node | None] = list(stage.reads)
        for node in stage.makes[: len(stage.makes) - len(stage.folds)]:
            slots, roles, operands = [*slots, self._buffer(shape, node)], [*roles, WRITTEN], [*operands, None]
        in_registers = math.prod(kept[split:]) == 1
        for node in stage.folds:
            slot = self.folds[node.param] = self._buffer((*kept, _FOLD_WIDTH if in_registers else 1))
            slots += [slot] * (2 - in_registers)
            roles += [CARRIED] if in_registers else [READ, WRITTEN]
            operands += [node, None][: 2 - in_registers]
        shapes = [self.shapes[slot] for slot in slots]
        steps = [8 * (math.prod(own[split : len(shape)]) > 1) for own in shapes]
        rows = [
            (shape[dim], [8 * math.prod(own[dim + 1 :]) * (own[dim] > 1) for own in shapes])
            for dim in reversed(range(split))
            if shape[dim] > 1
        ]

        @cache
        def table() -> Any:
            width = _FOLD_WIDTH if stage.folds else register_lanes() if few else full_width(stage.makes)
            kernel = stage.kernel(operands, tuple(roles), width)
            return driver.kernel_table(kernel, repeatable=not stage.folds)

        self.steps.append(_Loop(table, slots, driver.walk_table(columns, steps, rows)))


@lru_cache(maxsize=1024)
def _plan(
    outputs: tuple[Node, ...],
    folds: tuple[tuple[str, Node], ...],
    over: Shape,
    shapes: tuple[tuple[str, Shape], ...],
    split: int | None = None,
) -> _Plan:
    return _Plan(outputs, folds, over, dict(shapes), split)


def _split(shape: Shape, operands: Sequence[Shape], kept: Shape) -> int:
    """How many leading dimensions to walk as rows; the rest are flattened into one run of columns.

    Short rows waste lanes and pay for their ragged end. Long rows need a widened copy of each
    operand that varies along only some of their dimensions, and a fold allows no such run at all.
    Costs are in about a cycle.
    """

    def cost(split: int) -> float:
        columns = math.prod(shape[split:])
        if math.prod(kept[split:]) not in (1, columns):
            return math.inf
        row = 8 * (columns + -columns % 16) + (40 if columns % 16 else 10) * (len(operands) + 2)
        mixed = [operand for operand in operands if math.prod(operand[split:]) not in (1, columns)]
        return math.prod(shape[:split]) * row + 2 * sum(math.prod(each[:split]) * columns for each in mixed)

    return min(range(len(shape)), key=cost)
