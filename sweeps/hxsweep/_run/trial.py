"""Tries a user's Python code on a few points, so that a fault in it is found before anything is written."""

from __future__ import annotations

import numpy as np

from hxsweep._config.sweep import Sweep
from hxsweep._config.terms import term
from hxsweep._declaring.dependence import combinations
from hxsweep._engine.places import values_at
from hxsweep._messages.errors import InputError
from hxsweep._python.pointwise import callers_in

_POINTS = 8, 2048  # the second try is for a function that has no answer at any of the first


def try_python(sweep: Sweep) -> None:
    model = sweep.model
    graphs = [] if model.built_in else map(model.graph, combinations(model, sweep.labels))
    if not (callers := callers_in(node for graph in graphs for node in graph.values())):
        return
    sources = [name for name in sweep.results if name not in sweep.reductions]
    sources += [term(text) for each in sweep.reduce.values() for text in each.texts]
    sources = [name for name in sources if not sweep.uses(name)]
    chance = np.random.default_rng(0)
    for count in _POINTS:
        places = {  # with both ends of each axis
            dim: chance.permutation([0, len(axis) - 1, *chance.integers(len(axis), size=count - 2)])
            for dim, axis in sweep.axes.items()
        }
        for name in dict.fromkeys(sources):
            values_at(sweep, [name], places)
        if not (failures := [each.failure for each in callers if each.failure and not each.has_answered]):
            return
    raise InputError(f"{failures[0]}; it has no answer at any point that was tried")
