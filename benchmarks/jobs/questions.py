"""Reductions, fronts and Sobol indices on all cores, beside JAX, NumPy, moocore and SALib."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import dask.system
import jax
import moocore
import numpy as np
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import sobol as sobol_sample

import hxsweep
from timing import FASTEST, OURS, Entrant, Job

jax.config.update("jax_enable_x64", True)

AXES = ["t_ratio", "c_ratio", "ntu"]
PLAIN = "our plain argmin"
_SLAB = 10  # values of t_ratio in one call of JAX


def criteria(t_ratio: Any, c_ratio: Any, ntu: Any, xp: Any = np) -> dict[str, Any]:
    """Of counterflow. By broadcasting, each term is computed over its own axes only."""
    gone = -xp.expm1(ntu * (c_ratio - 1))
    effectiveness = gone / (1 - c_ratio + c_ratio * gone)
    cold = xp.log1p((c_ratio * effectiveness) * (t_ratio - 1)) * (1 / c_ratio)
    entropy = cold + xp.log1p(effectiveness * (1 / t_ratio - 1))
    return {"entropy": entropy, "heat": effectiveness * (t_ratio - 1)}


def exchanger(t_ratio: Any, c_ratio: Any, ntu: Any) -> dict[str, Any]:
    return criteria(t_ratio, c_ratio, ntu)


def _grid(t_ratios: int, c_ratios: int) -> dict[str, Any]:
    ends = [(1.1, 3, t_ratios), (0.01, 0.99, c_ratios), (0.1, 10, 1000)]
    return {name: np.linspace(*each) for name, each in zip(AXES, ends, strict=True)}


def _points(grid: dict[str, Any]) -> int:
    return math.prod(map(len, grid.values()))


def _ours(grid: dict[str, Any], names: list[str], **entry: Any) -> Entrant:
    def run() -> Any:
        cube = hxsweep.sweep(exchanger, grid, outputs=[], reduce={"it": {"over": AXES, **entry}}).compute()
        return np.array([cube[name].values for name in names])

    return Entrant(run, _points(grid))


def _jax(grid: dict[str, Any], op: str) -> Entrant:
    """In slabs, which keeps what it does not fuse small, from a thread for each core."""
    t_ratio, c_ratio, ntu = np.ix_(*grid.values())

    @jax.jit
    def slab(t_ratio: Any, c_ratio: Any, ntu: Any) -> Any:
        values = criteria(t_ratio, c_ratio, ntu, jax.numpy)["entropy"]
        if op != "argmin":
            return getattr(values, op)(), 0
        index = values.argmin()
        return values.ravel()[index], index

    def run() -> Any:
        with ThreadPoolExecutor(dask.system.cpu_count()) as pool:
            slabs = np.split(t_ratio, len(t_ratio) // _SLAB)
            values, indices = np.transpose(list(pool.map(lambda t: np.array(slab(t, c_ratio, ntu)), slabs)))
        if op != "argmin":
            return [getattr(values, op)()]
        index = values.argmin() * _SLAB * c_ratio.size * ntu.size + int(indices[values.argmin()])
        places = np.unravel_index(index, [len(each) for each in grid.values()])
        return [axis[at] for axis, at in zip(grid.values(), places, strict=True)]

    return Entrant(run, _points(grid))


def _front(grid: dict[str, Any]) -> Entrant:
    return _ours(grid, ["it_entropy", "it_heat"], op="pareto", of={"entropy": "min", "heat": "max"})


def reductions(grid: dict[str, Any]) -> Iterator[Job]:
    size, winner = f"{_points(grid):.0e} points, all cores".replace("+0", ""), [f"it_{axis}" for axis in AXES]
    for op, target in [("argmin", 5), ("min", 2), ("mean", 2)]:
        ours = _ours(grid, winner if op == "argmin" else ["it"], op=op, of="entropy")
        yield Job(f"{op} of {size}", {OURS: ours, "JAX": _jax(grid, op)}, {"JAX": target}, rounds=3)
    plain = replace(_ours(grid, winner, op="argmin", of="entropy"), floor=True)
    bound = _ours(grid, winner, op="argmin", of="entropy", where="heat >= 0.5 and ntu * c_ratio < 4")
    yield Job(
        f"constrained argmin of {size}", {OURS: bound, PLAIN: plain}, {PLAIN: 1 / 1.3}, rounds=3, limit=PLAIN
    )
    yield Job(f"a front of {size}", {OURS: _front(grid), PLAIN: plain}, {PLAIN: 1 / 2}, rounds=3, limit=PLAIN)


def front_beside_peers(grid: dict[str, Any]) -> Job:
    def objectives() -> tuple[Any, Any]:
        entropy, heat = exchanger(*np.ix_(*grid.values())).values()
        return entropy.ravel(), heat.ravel()

    def by_sorting() -> Any:
        entropy, heat = objectives()
        order = np.argsort(entropy)
        front = order[heat[order] == np.maximum.accumulate(heat[order])]
        return entropy[front], heat[front]

    def by_moocore() -> Any:
        front = moocore.filter_dominated(np.column_stack(objectives()), maximise=[False, True])
        return front[np.argsort(front[:, 0])].T

    size = _points(grid)
    entrants = {
        OURS: _front(grid),
        "NumPy with a sort": Entrant(by_sorting, size),
        "moocore": Entrant(by_moocore, size),
    }
    return Job(
        f"a front of {size:.0e} points, all cores".replace("+0", ""), entrants, {FASTEST: 10}, rounds=3
    )


def ishigami(x1: Any, x2: Any, x3: Any) -> Any:
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


def sobol_indices(samples: int) -> Job:
    names, ends = ["x1", "x2", "x3"], [-np.pi, np.pi]
    draw = {"samples": samples, "seed": 1, **{name: {"uniform": ends} for name in names}}
    problem = {"num_vars": 3, "names": names, "bounds": [ends] * 3}

    def ours() -> Any:
        reduce = {"s": {"op": "sobol", "of": "ishigami", "over": "draw"}}
        cube = hxsweep.sweep(ishigami, {"draw": draw}, outputs=[], reduce=reduce)
        return cube[["s_first", "s_total"]].compute().to_array().values

    def salib() -> Any:  # with the fewest resamples that it takes, since we give no confidence intervals
        points = sobol_sample.sample(problem, samples, calc_second_order=False, seed=1)
        found = sobol_analysis.analyze(problem, ishigami(*points.T), calc_second_order=False, num_resamples=2)
        return np.array([found["S1"], found["ST"]])

    entrants = {
        name: Entrant(run, samples, answer=lambda indices: 1 + indices)  # one of them is zero
        for name, run in {OURS: ours, "SALib": salib}.items()
    }
    return Job(
        f"Sobol indices from {samples:,} draws, all cores", entrants, {"SALib": 10}, rtol=3e-3, rounds=3
    )


def recovery(ua: Any, hour: Any) -> dict[str, Any]:
    """Counterflow heat recovery in made-up weather, with a flow that follows the day."""
    day, year = (np.cos(2 * np.pi * hour / period) for period in (24, 8760))
    ntu = ua / (1500 + 500 * day)
    effectiveness = -np.expm1(-0.2 * ntu) / (1 - 0.8 * np.exp(-0.2 * ntu))
    return {"power": effectiveness * (1500 + 500 * day) * (12 + 9 * year + 3 * day)}


def year_by_designs(designs: int) -> Iterator[Job]:
    """Each design's energy is summed over the hours, priced, and the cheapest design is found."""
    grid = {"ua": np.linspace(100, 20_000, designs), "hour": np.arange(8760.0)}
    power = {"of": "power", "over": "hour"}
    plain = {"reduce": {"mean": {"op": "mean", **power}}}
    ranked = {
        "derived": {"total": "0.5 * ua - 1e-4 * energy"},
        "reduce": {"energy": {"op": "sum", **power}, "best": {"op": "argmin", "of": "total", "over": "ua"}},
    }

    def lazy(question: dict[str, Any]) -> Any:
        return hxsweep.sweep(recovery, grid, outputs=[], **question).compute()

    def stored(question: dict[str, Any]) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            config = {"model": recovery, "grid": grid, "outputs": [], **question}
            return hxsweep.run(config, f"{folder}/year.zarr").compute()

    def by_numpy() -> Any:
        slabs = np.array_split(grid["ua"], designs // 10)  # which stay in the cache
        with ThreadPoolExecutor(dask.system.cpu_count()) as pool:
            sums = pool.map(lambda ua: recovery(ua[:, None], grid["hour"])["power"].sum(axis=1), slabs)
            return grid["ua"][[np.argmin(0.5 * grid["ua"] - 1e-4 * np.concatenate(list(sums)))]]

    size, floor = _points(grid), "our plain mean"
    for way, compute in [("lazy", lazy), ("stored", stored)]:
        entrants = {
            OURS: Entrant(partial(compute, ranked), size, answer=lambda cube: [cube.best.item()]),
            floor: Entrant(partial(compute, plain), size, floor=True, answer=lambda cube: cube["mean"]),
        } | ({"NumPy in slabs": Entrant(by_numpy, size)} if way == "lazy" else {})
        name = f"a year by {designs:,} designs, summed and ranked, {way}, all cores"
        yield Job(name, entrants, {floor: 1 / 1.3}, rounds=3, limit=floor)


def jobs() -> Iterator[Job]:
    yield from reductions(_grid(1000, 1000))
    yield front_beside_peers(_grid(100, 100))
    yield sobol_indices(2**18)
    yield from year_by_designs(100_000)
