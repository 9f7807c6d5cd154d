"""Five functions such as users write, each the very same code under hxsweep, NumPy and `jax.jit`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

import hxsweep
from array_peers import POINTS, jax_peer
from timing import OURS, Entrant, Job


def finned_wall(xp: Any) -> Callable[..., Any]:
    def resistance(height: Any, thickness: Any, film: Any) -> Any:
        number = xp.sqrt(2 * film / (200 * thickness)) * (height + thickness / 2)
        fins = 2 * height / (thickness + 0.002)
        return 1 / (film * (1 + fins * xp.tanh(number) / number)) + thickness / 200

    return resistance


def pipe_friction(xp: Any) -> Callable[..., Any]:
    def drop(flow: Any, diameter: Any, roughness: Any) -> Any:
        speed = flow / (998 * np.pi / 4 * diameter**2)
        reynolds, root = 998 * speed * diameter / 1e-3, 7.0
        for _ in range(4):  # Colebrook's equation
            root = -2 * xp.log10(roughness / (3.7 * diameter) + 2.51 * root / reynolds)
        return xp.where(reynolds < 2300, 64 / reynolds, root**-2) * 998 * speed**2 / (2 * diameter)

    return drop


def tube_film(xp: Any) -> Callable[..., Any]:
    def nusselt(reynolds: Any, prandtl: Any, length: Any) -> Any:
        f = (0.79 * xp.log(reynolds) - 1.64) ** -2
        turbulent = (
            f / 8 * (reynolds - 1000) * prandtl / (1 + 12.7 * xp.sqrt(f / 8) * (prandtl ** (2 / 3) - 1))
        )
        laminar = xp.cbrt(3.66**3 + 1.615**3 * reynolds * prandtl / length)
        return xp.where(reynolds > 2300, turbulent * (1 + length ** (-2 / 3)), laminar)

    return nusselt


def collector(xp: Any) -> Callable[..., Any]:
    def gain(hour: Any, tilt: Any, declination: Any) -> Any:
        angle = np.pi / 12 * (hour - 12)
        sun = np.sin(0.8) * xp.sin(declination) + np.cos(0.8) * xp.cos(declination) * xp.cos(angle)
        plate = xp.sin(0.8 - tilt) * xp.sin(declination) + xp.cos(0.8 - tilt) * xp.cos(declination) * xp.cos(
            angle
        )
        beam = 1353 * 0.7 ** (1 / xp.maximum(sun, 0.05)) ** 0.678
        return beam * xp.maximum(plate, 0) * (1 - xp.tan(xp.arccos(xp.clip(plate, 0, 1)) / 2) ** 3.2)

    return gain


def recuperator(xp: Any) -> Callable[..., Any]:
    def cost(area: Any, flow: Any, t_hot: Any) -> Any:
        ntu = 40 * flow**0.7 * area / (1050 * flow)
        decay = xp.exp(-0.2 * ntu)
        rise = (1 - decay) / (1 - 0.8 * decay) * (t_hot - 300)
        entropy = xp.log1p(rise / 300) + xp.log1p(-0.8 * rise / t_hot) / 0.8
        return (xp.where(area < 100, 900 * area**0.8, 360 * area) + 5e4 * flow * entropy) / (flow * rise)

    return cost


RANGES = {
    finned_wall: [(0.005, 0.05), (1e-4, 2e-3), (10, 200)],
    pipe_friction: [(0.02, 20), (0.01, 0.3), (1e-6, 1e-3)],
    tube_film: [(200, 5e4), (0.7, 100), (10, 500)],
    collector: [(6, 18), (0, 1.5), (-0.41, 0.41)],
    recuperator: [(1, 300), (0.5, 5), (400, 900)],
}


def _entrants(written: Any, arrays: list[Any]) -> dict[str, Entrant]:
    function = written(np)
    out = {function.__name__: np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))}
    inputs = dict(zip(function.__code__.co_varnames, arrays, strict=False))
    runs = {
        OURS: lambda: hxsweep.evaluate(function, out=out, **inputs)[function.__name__],
        "NumPy": lambda: function(*arrays),
        "JAX": jax_peer(written, arrays),
    }
    return {name: Entrant(run, out[function.__name__].size) for name, run in runs.items()}


def _compiling(rounds: int, name: str) -> Job:
    """A constant that changes with each run keeps every cache out of it."""
    x, fresh = np.linspace(1, 2, 10_000), itertools.count(np.random.default_rng().integers(2**20))

    def written(xp: Any) -> Callable[..., Any]:
        nudge = 1 + next(fresh) * 2.0**-52

        def steps(x: Any) -> Any:
            y = x
            for _ in range(rounds):
                y = xp.log1p(y * x) / xp.sqrt(nudge + y) + xp.exp(-y) * (x + y) ** 0.8 - xp.sin(y) / 9 * 0.5
            return y

        return steps

    runs = {
        OURS: lambda: hxsweep.evaluate(written(np), x=x)["steps"],
        "JAX": lambda: jax.jit(written(jax.numpy))(x).block_until_ready(),
    }
    return Job(name, {key: Entrant(run, 1) for key, run in runs.items()}, rtol=1e-6, rounds=3)


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    for written, ranges in RANGES.items():
        arrays = [random.uniform(*each, POINTS) for each in ranges]
        axes = np.ix_(*(np.sort(array[:n]) for array, n in zip(arrays[::-1], (32, 32, 1000), strict=True)))
        for form, given in {"points": arrays, "grid": list(axes[::-1])}.items():
            group = f"five functions of a user's, {form}"
            yield Job(f"{written.__name__}, {form}", _entrants(written, given), rtol=1e-6, group=group)
    yield _compiling(2, "tracing and compiling 30 operations")
    yield _compiling(40, "tracing and compiling 600 operations")
