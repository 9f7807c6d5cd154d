"""A sample axis: scrambled Sobol points, of which any can be made without those before it."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxsweep._config.correlations import mixtures_for, read_correlated
from hxsweep._declaring.values import named, read_count, read_number
from hxsweep._declaring.variable import Variable
from hxsweep._messages.errors import InputError, InputWarning, shown

MOST_SAMPLES, MOST_SAMPLED = 10**8, 64
SETTINGS = ("samples", "seed", "correlated")
_BITS, _HALF = 30, 14  # of a Sobol point, and of the place that one table covers
_MOST_COUNTED = 2**20


def _normal(share: Array, mean: float, deviation: float) -> Any:
    from scipy.special import ndtri

    return mean + deviation * ndtri(share)


def _two_to_the(power: Array) -> Any:
    from scipy.special import exp2  # NumPy's last bit depends on the CPU

    return exp2(power)


def _lognormal(share: Array, mean: float, deviation: float) -> Any:
    variance = math.log1p(deviation / mean * deviation / mean)
    return mean * _two_to_the(_normal(share, -variance / 2, math.sqrt(variance)) / math.log(2))


def _loguniform(share: Array, low: float, high: float) -> Any:
    return _two_to_the(math.log2(low) + share * (math.log2(high) - math.log2(low)))


def _triangular(share: Array, low: float, mode: float, high: float) -> Any:
    width, peak = high - low, (mode - low) / (high - low)
    rising, falling = np.sqrt(share * peak), np.sqrt((1 - share) * (1 - peak))
    return np.where(share < peak, low + width * rising, high - width * falling)


class Law(NamedTuple):
    parameters: tuple[str, ...]
    quantile: Callable[..., Any]
    demand: str
    allows: Callable[..., bool]


_MOMENTS = ("mean", "standard deviation")
LAWS = {
    "normal": Law(_MOMENTS, _normal, "a positive standard deviation", lambda _, deviation: deviation > 0),
    "lognormal": Law(_MOMENTS, _lognormal, "a positive mean and standard deviation", lambda *x: min(x) > 0),
    "uniform": Law(("low", "high"), lambda s, a, b: a + s * (b - a), "low < high", lambda a, b: a < b),
    "loguniform": Law(("low", "high"), _loguniform, "0 < low < high", lambda a, b: 0 < a < b),
    "triangular": Law(
        ("low", "mode", "high"), _triangular, "low <= mode <= high", lambda a, m, b: a <= m <= b and a < b
    ),
}


@lru_cache(maxsize=16)
def _tables(dimensions: int, seed: int, bits: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Point i is low[i % 2^14] xor high[i // 2^14], since the sequence is linear in the bits of i."""
    from scipy.stats import qmc

    engine, points = qmc.Sobol(dimensions, bits=_BITS, rng=seed), []
    for place in (0, *(2**bit for bit in range(bits))):
        if place > engine.num_generated:
            engine.fast_forward(place - engine.num_generated)
        points.append((engine.random(1).T * 2**_BITS).astype(np.int32))
    tables = [points[0], np.zeros_like(points[0])]
    for bit, point in enumerate(points[1:]):
        table = tables[bit >= _HALF]
        tables[bit >= _HALF] = np.hstack([table, table ^ point ^ points[0]])
    return tables[0], tables[1]


@dataclass(frozen=True)
class Draws:
    """One input's values: coordinate `place` of a sequence of that many `dimensions`.

    A correlated input mixes the normal scores of several coordinates, each (place, weight) in `mixture`.
    """

    law: str
    parameters: tuple[float, ...]
    num: int
    seed: int
    dimensions: int
    place: int
    mixture: tuple[tuple[int, float], ...] = ()

    def __len__(self) -> int:
        return self.num

    def take(self, indices: NDArray[np.intp]) -> Array:
        if not self.mixture:
            return np.asarray(LAWS[self.law].quantile(self._shares(self.place, indices), *self.parameters))
        from scipy.special import ndtr, ndtri

        score = sum(weight * ndtri(self._shares(place, indices)) for place, weight in self.mixture)
        if self.law == "normal":
            return np.asarray(self.parameters[0] + self.parameters[1] * score)
        share = np.clip(ndtr(score), 0.5 / 2**_BITS, 1 - 1 / 2**_BITS)
        return np.asarray(LAWS[self.law].quantile(share, *self.parameters))

    def _shares(self, place: int, indices: NDArray[np.intp]) -> Array:
        low, high = _tables(self.dimensions, self.seed, (self.num - 1).bit_length())
        whole = low[place].take(indices & (2**_HALF - 1)) ^ high[place].take(indices >> _HALF)
        return np.asarray(np.maximum(whole, 0.5) / 2**_BITS)


@dataclass(frozen=True, eq=False)
class Samples:
    """`description` is the axis as a config in SI units."""

    description: Mapping[str, Any]

    def __len__(self) -> int:
        return int(self.description["samples"])

    def take(self, indices: NDArray[np.intp]) -> NDArray[Any]:
        return np.asarray(indices)

    def describe(self) -> Any:
        return dict(self.description)

    @property
    def correlated(self) -> list[list[Any]]:
        return list(self.description.get("correlated", ()))

    @cached_property
    def columns(self) -> dict[str, Draws]:
        return self._draws(0)

    @cached_property
    def second_columns(self) -> dict[str, Draws]:
        """Draws that are independent of the first, for Sobol indices."""
        return self._draws(len(self.columns))

    def _draws(self, skipped: int) -> dict[str, Draws]:
        laws = {name: law for name, law in self.description.items() if name not in SETTINGS}
        mixtures, seed = mixtures_for(list(laws), self.correlated), self.description["seed"]
        return {
            name: Draws(
                law, tuple(values), len(self), seed, skipped + len(laws), place, mixtures.get(name, ())
            )
            for place, (name, entry) in enumerate(laws.items(), skipped)
            for law, values in entry.items()
        }


def read_samples(dim: str, raw: Mapping[Any, Any], inputs: Mapping[str, Variable], what: str) -> Samples:
    entries = named(raw, [*SETTINGS, *inputs], what)
    count, seed = entries.pop("samples"), entries.pop("seed", 0)
    pairs = entries.pop("correlated", [])
    count = read_count("samples", int(count) if isinstance(count, float) and count.is_integer() else count)
    if count > MOST_SAMPLES:
        raise InputError(f"samples is past the limit of {MOST_SAMPLES:,}")
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"seed must be a whole number from 0 to 2^63 - 1, not {shown(seed)}")
    if not 1 <= len(entries) <= MOST_SAMPLED:
        raise InputError(
            f"a sample axis takes 1 to {MOST_SAMPLED} inputs, each as in u = {{ normal = [1000, 100] }}"
        )
    laws = {name: _read_law(inputs[name], entry) for name, entry in entries.items()}
    pairs = read_correlated(pairs, list(laws))
    axis = Samples({"samples": count, "seed": int(seed), **laws, **({"correlated": pairs} if pairs else {})})
    for name, draws in axis.columns.items():
        _warn_of_outliers(dim, inputs[name], draws)
    return axis


def _read_law(variable: Variable, raw: object) -> dict[str, list[float]]:
    name = variable.name
    if variable.is_text or variable.selects or variable.dtype != "float":
        raise InputError(f"{name} is not an ordinary number, so it cannot be sampled; give it its own axis")
    if not isinstance(raw, Mapping) or len(raw) != 1:
        raise InputError(f"{name} takes one distribution, as in {{ normal = [1000, 100] }}, not {shown(raw)}")
    ((kind, given),) = named(raw, LAWS, f"{name} distribution").items()
    law = LAWS[kind]
    if not (isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1) or len(given) != len(
        law.parameters
    ):
        raise InputError(f"{name}: {kind} takes [{', '.join(law.parameters)}], not {shown(given)}")
    values = [
        read_number(variable, each, difference=meaning == _MOMENTS[1])
        for each, meaning in zip(given, law.parameters, strict=True)
    ]
    if not math.isfinite(sum(map(abs, values))):
        raise InputError(f"{name}: {kind} needs finite numbers, not {shown(given)}")
    if not law.allows(*values):
        raise InputError(f"{name}: {kind} needs {law.demand}, not {shown(given)}")
    return {kind: values}


def _warn_of_outliers(dim: str, variable: Variable, draws: Draws) -> None:
    extremes = LAWS[draws.law].quantile(np.array([0.5, 2**_BITS - 1]) / 2**_BITS, *draws.parameters)
    if variable.range.holds(extremes).all():
        return
    counted = min(len(draws), _MOST_COUNTED)
    outside = np.count_nonzero(~variable.range.holds(draws.take(np.arange(counted))))
    if outside:
        message = (
            f"grid.{dim}: {outside:,} of the {'first ' * (counted < len(draws))}{counted:,} draws of "
            f"{variable.name} are out of range, and have no answer; it must be {variable.range}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
