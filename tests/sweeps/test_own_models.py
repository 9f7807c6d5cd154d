"""A user's function as the model."""

import functools
import math
import pickle
import subprocess
import sys
from typing import Literal, NamedTuple

import numpy as np
import pytest

import hxsweep
from hxsweep import InputError, InputWarning, evaluate, sweep
from hxsweep._config.config import read_config

AREA, FLOW = np.linspace(1, 200, 70), np.linspace(0.5, 3, 41)


def plant(area, Flow, u=800.0, layout="counter", passes: int = 1, fouled=False, weights=(1.0, 0.5)):
    """A made-up plant."""
    ntu = (0.8 * u if fouled else u) * area / (4186 * Flow)
    share = ntu / (1 + ntu) if layout == "counter" else -np.expm1(-2 * ntu) / 2
    price = sum(weights[k % 2] * np.where(area < 100, 900 * area**0.8, 360 * area) for k in range(passes))
    return {"duty": share * Flow, "price": price, "large": area > 100}


def test_a_function_is_swept_as_numpy_computes_it():
    grid = {
        "layout": ["counter", "Parallel"],
        "passes": [1, 3],
        "fouled": [False, True],
        "area": AREA,
        "flow": FLOW,
    }
    cube = sweep(plant, grid).compute()
    assert cube.duty.dims == ("layout", "fouled", "area", "Flow")
    assert cube.price.dims == ("passes", "area")
    assert (cube.large.dims, cube.large.dtype, cube.fouled.dtype, cube.passes.dtype) == (
        ("area",),
        bool,
        bool,
        int,
    )
    point = {"layout": "Parallel", "passes": 3, "fouled": True}
    for name, expected in plant(AREA[:, None], FLOW, **point).items():
        np.testing.assert_allclose(cube.sel(point)[name], expected.squeeze(), rtol=1e-15)


def test_evaluate_broadcasts_labels_counts_and_flags():
    result = evaluate(plant, area=150, Flow=2, layout=["counter", "other"], passes=[[1], [2]], fouled=True)
    assert result["price"].tolist() == [[54000] * 2, [81000] * 2]
    np.testing.assert_allclose(result["duty"][0, 1], plant(150, 2, layout="other", fouled=True)["duty"])


def test_the_forms_of_a_result():
    class Pair(NamedTuple):
        low: float
        high: float

    def spread(x):
        return Pair(x - 1, 2.5)

    def square(x, /):
        return x * x

    assert evaluate(spread, x=3) == {"low": 2, "high": 2.5}
    assert evaluate(square, x=3) == {"square": 9}
    assert evaluate(lambda x: -x, x=np.inf) == {"result": -np.inf}
    assert evaluate(functools.partial(plant, area=50), ["price"])["price"] == pytest.approx(900 * 50**0.8)


def test_a_parameter_that_says_nothing_is_what_it_is_given():
    def drop(pressure, metal, lined, extra=None):
        return pressure * {"steel": 1, "304 L": 2}[metal] * (3 if lined else 1) + (
            0 if extra is None else extra
        )

    assert evaluate(drop, pressure="2 bar", metal="steel", lined=True)["drop"] == 6e5
    cube = sweep(drop, {"metal": ["steel", "304 L"]}, {"pressure": "20 degC", "lined": False, "extra": 1})
    assert cube["drop"].values.tolist() == [294.15, 587.3]


def test_the_decorator_adds_units_ranges_and_merit():
    @hxsweep.model(
        inputs={"area": {"unit": "m^2", "range": (0, None), "long_name": "surface"}},
        outputs={"price": {"better": "less"}},
    )
    def priced(area, metal: Literal["Steel", "Titanium"] = "Steel"):
        return {"price": area * (2 if metal == "Steel" else 7)}

    assert priced(np.ones(2))["price"].tolist() == [2, 2]
    cube = sweep(priced, {"area": ["1e4 cm^2", 2]}, {"metal": "titanium"})
    assert cube.price.values.tolist() == [7, 14]
    assert (cube.price.better, cube.area.units, cube.area.long_name) == ("less", "m^2", "surface")
    for bad, message in [
        ({"area": -1}, "at least 0"),
        ({"area": "3 kg"}, "dimension"),
        ({"area": 1, "metal": "stel"}, "Steel"),
    ]:
        with pytest.raises(InputError, match=message):
            evaluate(priced, **bad)
    with pytest.raises(InputError, match="did you mean 'area'"):
        hxsweep.model(inputs={"aera": "m"})(lambda area: area)


def test_an_edit_in_a_notebook_counts_at_once():
    scope = {"gain": 2}
    exec("def cell(x): return gain * x", scope)
    assert evaluate(scope["cell"], x=1)["cell"] == 2
    scope["gain"] = 4
    assert evaluate(scope["cell"], x=1)["cell"] == 4
    scope["gain"] = 3
    assert sweep(scope["cell"], {"x": [1]}).cell.values.tolist() == [3]


def test_an_input_without_effect_is_named():
    with pytest.warns(InputWarning, match="y has no effect"):
        evaluate(lambda x, y=1: x, x=1, y=2)
    with pytest.warns(InputWarning, match="metal has no effect"):
        sweep(lambda x, metal: x, {"x": [1], "metal": ["steel", "copper"]})


def _bottomless(x):
    return _bottomless(x + 1)


def _never(x):
    if x < 5:
        raise ValueError(f"x = {x} is too small")
    return x


def _large(x):
    return np.sum(np.sin(np.cos(np.exp(-x * np.arange(4000))) * x + 1))


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (_bottomless, "RecursionError"),
        (_never, "raise ValueError.*x = {x} is too small; it has no answer at any point"),
        (lambda x: math.log(-x), "math domain error"),
        (lambda x: x[0], "not subscriptable"),
        (lambda x: x > 0 & x, "unsupported operand"),
        (lambda x: {}["key"], "KeyError"),
        (lambda x: None, "a dict"),
        (lambda x: {"a/b": x}, "name 'a/b'"),
        (lambda x: {"y": "text"}, "the output 'y'"),
        (lambda x: {"x": 2 * x}, "rename"),
        (_large, "20,000 operations"),
    ],
)
def test_a_function_without_answers_is_refused_with_its_line(function, advice):
    with pytest.raises(InputError, match=rf"test_own_models\.py, line \d+.*{advice}"):
        sweep(function, {"x": [1, 2]})


def test_pointwise_is_called_once_for_each_combination_of_its_axes():
    def film(flow, kind, power=1):
        film.calls.append(flow)
        return math.sqrt(flow - 1) ** power * len(kind)

    def sized(area, flow):
        return area * hxsweep.pointwise(film)(2 * flow, "abc", power=3)

    film.calls, flow = [], np.linspace(0.25, 3, 12)
    cube = sweep(sized, {"flow": flow, "area": np.arange(1.0, 4001)}, chunks={"area": 1000}).compute()
    assert sorted(film.calls) == (2 * flow).tolist()
    assert cube.sized[0].isnull().all()
    np.testing.assert_allclose(cube.sized[1:, 1], 6 * (2 * flow[1:] - 1) ** 1.5)
    np.testing.assert_allclose(sized(2, flow[1:]), cube.sized[1:, 1])


def test_pointwise_chains_returns_tuples_and_blames_its_own_line():
    def chained(x):
        whole, rest = hxsweep.pointwise(divmod, returns=2)(x, 3)
        return hxsweep.pointwise(math.gamma)(whole + 1) + rest

    assert evaluate(chained, x=[10, 14])["chained"].tolist() == [7, 26]
    with pytest.raises(InputError, match=r"test_own_models\.py, line \d+.*NameError.* at 4"):
        evaluate(lambda x: hxsweep.pointwise(lambda y: missing)(x), x=4)  # noqa: F821


def test_the_config_in_a_cube_remakes_it_without_the_function():
    cube = sweep(plant, {"layout": ["counter", "other"], "area": AREA}, {"Flow": 1})
    remade = read_config(dict(cube.attrs["config"])).sweep
    assert remade.describe() == dict(cube.attrs["config"])
    assert remade.dims("price") == ("area",)


def test_a_worker_needs_no_file(tmp_path, monkeypatch):
    (tmp_path / "own_film.py").write_text("import math\nGAIN = 3\ndef film(x): return GAIN * math.erf(x)\n")
    (tmp_path / "study.py").write_text(
        "import hxsweep, own_film\ndef f(x): return 1 + hxsweep.pointwise(own_film.film)(x)\n"
    )
    swept = read_config({"model": f"{tmp_path}/study.py:f", "grid": {"x": [9.0]}}).sweep
    code = (
        "import pickle, sys; from hxsweep._engine.blocks import Blocks\n"
        "print(Blocks(pickle.load(sys.stdin.buffer), {'x': 1}).compute({'x': 0}, ('f',))['f'])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(swept)) == b"[4.]\n"


def test_out_is_filled_whatever_its_form():
    x = np.linspace(1, 2, 40_000)
    expected, direct, strided = x * x + 1, np.empty_like(x), np.empty(2 * x.size, np.float32)[::2]
    for target in direct, strided, x:
        assert evaluate(lambda x: {"y": x * x + 1, "z": x}, x=x, out={"y": target}) == {"y": target}
        np.testing.assert_array_equal(target, expected.astype(target.dtype))
    with pytest.raises(InputError, match=r"out\['result'\] has the shape \(3,\)"):
        evaluate(lambda x: x, x=[1, 2], out={"result": np.empty(3)})


@pytest.mark.parametrize("repeats", [1, 10_000])
def test_special_inputs_reach_the_function(repeats):
    x = np.tile([np.nan, -0.0, 0.0, -np.inf, 5e-324], repeats)
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(evaluate(lambda x: 1 / x, x=x)["result"], 1 / x)
    assert evaluate(lambda x: 1 / x, x=-0.0)["result"] == -np.inf
    np.testing.assert_array_equal(sweep(lambda x: 1 / x, {"x": x[:2]}).result, [np.nan, -np.inf])
