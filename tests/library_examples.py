"""Each function of a library that has a numeric example, swept across its regimes beside a plain loop."""

import ast
import doctest
import importlib.util
import inspect
import math
import numbers
import signal
import sys
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np

import hxsweep


def examples(package):
    """(function, keywords) of the first example in each docstring that calls it with literal arguments."""
    for name in sorted(package.__all__):
        function = getattr(package, name)
        is_offline = inspect.isfunction(function) and function.__module__ != "fluids.design_climate"
        if is_offline and (found := _example(function)) is not None:
            yield function, found


def moist_air_examples():
    """psychrolib has no examples, but its parameters' names say what they are.

    It is loaded without Numba, under which it returns a meaningless number where it should raise.
    """
    spec = importlib.util.find_spec("psychrolib")
    psychrolib = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, numba=None):
        spec.loader.exec_module(psychrolib)
    psychrolib.SetUnitSystem(psychrolib.SI)
    typical = {"TDryBulb": 25.0, "TWetBulb": 18.0, "TDewPoint": 12.0, "RelHum": 0.4, "HumRatio": 0.008}
    typical |= {"VapPres": 1500.0, "SpecificHum": 0.008, "MoistAirEnthalpy": 5e4, "MoistAirVolume": 0.86}
    typical |= {"TFahrenheit": 70.0, "TRankine": 530.0, "TCelsius": 20.0, "TKelvin": 293.0, "Altitude": 400.0}
    for name, function in sorted(vars(psychrolib).items()):
        if name.startswith(("Get", "Calc")) and name != "GetUnitSystem":
            yield (
                function,
                {each: typical.get(each, 101325.0) for each in inspect.signature(function).parameters},
            )


def _example(function):
    for example in doctest.DocTestParser().get_examples(function.__doc__ or ""):
        for call in ast.walk(ast.parse(example.source)):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == function.__name__:
                try:
                    code = compile(ast.Expression(call), "", "eval")
                    given = eval(code, {function.__name__: inspect.signature(function).bind}).arguments
                    answer = flat(function(**given))
                except Exception:
                    continue
                if answer and any(type(each) in (float, int) for each in given.values()):
                    return given
    return None


def flat(result):
    """Its numbers, or nothing if it holds anything else."""
    if isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, tuple | list):
        parts = [flat(each) for each in result]
        return [number for part in parts for number in part] if all(parts) else []
    return [result] if isinstance(result, numbers.Complex) else []


def swept(function, given, count=40, seed=0):
    """("compiled" or the warning, the worst disagreement or None). Ints count things, so they stay fixed."""
    varied = [name for name, each in given.items() if type(each) is float]
    varied = varied or [name for name, each in given.items() if type(each) is int][:1]
    fixed = {name: each for name, each in given.items() if name not in varied}
    size, random = len(flat(function(**given))), np.random.default_rng(seed)
    spread = np.geomspace(0.003, 2.5, count) * (np.arange(count) > 0)
    columns = {f"x_{name}": given[name] * np.exp(spread * random.normal(size=count)) for name in varied}

    columns = {
        name: np.ceil(each) if type(given[name[2:]]) is int else each for name, each in columns.items()
    }

    points = [{name: type(given[name])(columns[f"x_{name}"][k]) for name in varied} for k in range(count)]
    answers = [_plain(function, fixed, point, size) for point in points]
    kept = [k for k, answer in enumerate(answers) if answer]
    columns, count = {name: each[kept] for name, each in columns.items()}, len(kept)

    def model(**inputs):
        result = function(**fixed, **{name: inputs[f"x_{name}"] for name in varied})
        return {f"y{k}": each for k, each in enumerate(_numbers(result))}

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        got = hxsweep.evaluate(hxsweep.model(model, inputs=dict.fromkeys(columns, "")), **columns)
    slow = [str(each.message) for each in caught if "runs in Python" in str(each.message)]
    for k, (point, expected) in enumerate((points[each], answers[each]) for each in kept):
        for place, value in enumerate(expected):
            if f"y{place}" not in got:  # a list whose length varies ran in Python, with that of one point
                return slow[0], None
            ours = float(np.broadcast_to(got[f"y{place}"], count)[k])
            if not _agrees(ours, value, np.asarray(got[f"y{place}"]).dtype == bool):
                nudged = {
                    name: type(each)(each * (1 + 1e-12 * random.random())) for name, each in point.items()
                }
                other = _plain(function, fixed, nudged, size)[place]
                if _agrees(other, value, False):  # otherwise the function itself is lost in rounding
                    return slow[0] if slow else "compiled", (point, place, ours, value)
    return slow[0] if slow else "compiled", None


def _numbers(result):
    result = list(result.values()) if isinstance(result, dict) else result
    if isinstance(result, tuple | list):
        return [number for each in result for number in _numbers(each)]
    return [result]


@contextmanager
def _at_most_a_second():
    def stop(*_):
        stopped.append(True)
        raise TimeoutError

    stopped, before = [], signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, 1, 0.001)  # again and again, since a library may catch it
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        if stopped:
            raise TimeoutError


def _plain(function, fixed, point, size):
    try:
        with warnings.catch_warnings(), _at_most_a_second():
            warnings.simplefilter("ignore")
            found = flat(function(**fixed, **point))
    except (OverflowError, TimeoutError):
        return []  # NumPy's inf is as good an answer, and a search that takes minutes proves nothing
    except Exception:
        found = []
    if len(found) != size:
        return [math.nan] * size
    return [math.nan if isinstance(each, complex) else float(each) for each in found]


def _agrees(ours, theirs, is_truth):
    if theirs != theirs:
        return ours != ours or (is_truth and not ours)
    return ours == theirs or math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-300)
