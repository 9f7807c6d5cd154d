"""`[solve]`, against closed forms and SciPy."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import elementwise

import hxsweep
from hxsweep._cli import main
from hxsweep._config.config import read_config

STREAMS = {"arrangement": "counterflow", "c_hot": 3000, "c_cold": 2000, "t_cold_in": 290}
OUTLET = {"equation": "t_cold_out == '57 degC'", "between": [10, "1 MW/K"]}
T_HOT = np.array([320.0, 335.0, 400.0, 900.0])


def needed_ua(t_hot_in):
    with np.errstate(invalid="ignore"):
        effectiveness = (330.15 - 290) / (t_hot_in - 290)
        return 2000 * 3 * np.log((1 - effectiveness * 2 / 3) / (1 - effectiveness))


def pipe(diameter, flow, price=40.0):
    drop = 0.03 * flow**2 / diameter**5
    return {"drop": drop, "cost": price * diameter + drop * flow, "is_wide": diameter > 0.5}


def test_the_size_for_an_outlet_and_its_slopes():
    derived = {"total": "diff(ua, t_hot_in)", "held": "diff(duty, t_hot_in)", "partial": "diff(duty, ua)"}
    cube = hxsweep.sweep("rating", {"t_hot_in": T_HOT}, STREAMS, solve={"UA": OUTLET}, derived=derived)
    cube = cube[["ua", "duty", *derived]].compute()
    np.testing.assert_allclose(cube.ua, needed_ua(T_HOT), rtol=1e-12)
    assert cube.ua.units == "W/K"
    cube, t_hot = cube.isel(t_hot_in=slice(1, None)), T_HOT[1:]
    np.testing.assert_allclose(cube.duty, 2000 * 40.15, rtol=1e-12)
    np.testing.assert_allclose(cube.total, needed_ua(t_hot + 1e-20j).imag * 1e20, rtol=1e-10)
    np.testing.assert_allclose(cube.held, 0, atol=1e-8)
    np.testing.assert_allclose(cube.partial, (t_hot - 330.15) * (t_hot - 40.15 * 2 / 3 - 290) / (t_hot - 290))


def test_an_unknown_inlet_whose_bracket_starts_below_the_other():
    solve = {"t_hot_in": {"equation": "t_cold_out == target", "between": ["0 degC", "700 degC"]}}
    fixed = STREAMS | {"target": "57 degC"}
    cube = hxsweep.sweep("rating", {"ua": needed_ua(T_HOT[1:])}, fixed, ["t_hot_in"], solve=solve)
    np.testing.assert_allclose(cube.t_hot_in, T_HOT[1:], rtol=1e-12)


def test_an_unknown_flow_as_scipy_finds_it():
    fixed = {"arrangement": "crossflow", "ua": 4000, "c_cold": 2000, "t_cold_in": 290, "cp_hot": 4200}
    solve = {"flow_hot": {"equation": "duty == '60 kW'", "between": [0, "360 t/h"]}}
    found = hxsweep.sweep("rating", {"t_hot_in": T_HOT[1:]}, fixed, ["flow_hot"], solve=solve).flow_hot

    def excess(flow, t_hot_in):
        return hxsweep.evaluate("rating", ["duty"], flow_hot=flow, t_hot_in=t_hot_in, **fixed)["duty"] - 6e4

    np.testing.assert_allclose(found, elementwise.find_root(excess, (1e-3, 100), args=(T_HOT[1:],)).x, 1e-11)


def test_the_unknown_may_feed_a_derived_input():
    solve = {"area": {"equation": "effectiveness == 0.75", "between": [0, 1e3]}}
    fixed, derived = {"arrangement": "counterflow", "c_ratio": 1}, {"ntu": "u * area / 2000"}
    cube = hxsweep.sweep("exchanger", {"u": [100, 600]}, fixed, ["area", "ntu"], derived=derived, solve=solve)
    np.testing.assert_allclose([cube.area, cube.ntu], [[60, 10], [3, 3]], rtol=1e-12)


def test_the_unknown_may_be_a_new_name():
    solve = {"root": {"equation": "root**2 == drop", "between": [0, 9]}}
    cube = hxsweep.sweep(pipe, {"flow": [1, 2]}, {"diameter": 1}, ["root"], solve=solve)
    np.testing.assert_allclose(cube.root, np.sqrt([0.03, 0.12]), rtol=1e-12)


def test_the_general_optimum_is_that_of_cost_optimum():
    grid = {"arrangement": ["parallel"], "cold_hot_ratio": [0.3, 1, 2], "t_hot_in": [300, 400]}
    solve = {"ntu_cold": {"minimize": "unit_cost", "between": [0, 150]}}
    found = hxsweep.sweep("cost", grid, outputs=["ntu_cold"], solve=solve).ntu_cold
    np.testing.assert_allclose(found, hxsweep.sweep("cost_optimum", grid).ntu_opt, rtol=1e-9)


def test_a_users_optimum_and_its_ends(tmp_path):
    flow, solve = np.array([0.5, 2, 500]), {"diameter": {"maximise": "-cost", "between": [0.01, 2]}}
    hxsweep.run({"model": pipe, "grid": {"flow": flow}, "solve": solve}, tmp_path / "pipe.zarr")
    cube = hxsweep.open(tmp_path / "pipe.zarr")
    np.testing.assert_allclose(cube.diameter[:2], (0.15 * flow[:2] ** 3 / 40) ** (1 / 6), rtol=1e-12)
    why = "-cost is greatest at an end of the bracket, diameter from 0.01 to 2"
    assert cube.attrs["nan_counts"]["cost"] == {why: 1}
    assert cube.is_wide.values.tolist() == [False, True, False]


def test_two_equations_and_an_optimum_under_an_equation():
    def plate(x, y, a):
        return {"area": x * y, "edge": 2 * x + y + np.sin(y) / 9, "given": a}

    size = {"y": {"equation": "area == a", "between": [1e-3, 1e3]}}
    solve = {"x": {"minimise": "edge", "between": [0.5, 9], "cells": 16}} | size
    best = optimize.brentq(lambda x: 2 - 8 / x**2 * (1 + np.cos(8 / x) / 9), 1, 3, xtol=1e-14)
    cube = hxsweep.sweep(plate, {"a": [8]}, outputs=["x", "y"], solve=solve).compute()
    np.testing.assert_allclose([cube.x, cube.y], [[best], [8 / best]], rtol=1e-10)
    solve = size | {"x": {"equation": "x + y == 6", "between": [0.5, 9]}}
    cube = hxsweep.sweep(plate, {"a": [8, 10]}, outputs=["x", "y"], solve=solve).compute()
    np.testing.assert_allclose([cube.x, cube.y], [[2, np.nan], [4, np.nan]], rtol=1e-10)


def test_a_cube_keeps_its_section_and_is_not_continued_with_another(tmp_path):
    store, entry = tmp_path / "pipe.zarr", {"equation": "drop == limit", "between": ["1 cm", 2]}
    config = {"model": pipe, "grid": {"flow": [1, 2]}, "fixed": {"limit": 30}, "solve": {"diameter": entry}}
    config |= {"derived": {"twice": "2 * diameter"}, "store": {"path": store}}
    hxsweep.run(config)
    cube = hxsweep.open(store)
    np.testing.assert_allclose(cube.twice, 2 * (np.array([1, 4]) / 1000) ** 0.2, rtol=1e-12)
    stored = read_config(dict(cube.attrs["config"])).sweep
    assert stored.describe() == read_config(config).sweep.describe()
    assert pickle.loads(pickle.dumps(stored.model)).graph() == stored.model.graph()
    assert main(["verify", str(store)]) in (0, None)
    with pytest.raises(hxsweep.InputError, match=r"solve\.diameter\.between"):
        hxsweep.run(config | {"solve": {"diameter": entry | {"between": [0.01, 3]}}})


def test_the_ready_config():
    sweep = read_config(Path(__file__).parents[3] / "configs" / "solve_example.toml").sweep
    assert sweep.dims("area") == ("arrangement", "flow_hot", "t_hot_in")


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        ("ua", "solve must be a table"),
        (OUTLET, "solve.equation: each entry is a table"),
        ({"uaa": OUTLET}, "solve: unknown input 'uaa'.*'ua'"),
        ({"duty": OUTLET}, "solve.duty: 'duty' is computed"),
        ({"c_hot": OUTLET}, "'c_hot' is both solved for and given"),
        ({"ua": OUTLET, "UA": OUTLET}, "given twice"),
        ({f"x{k}": OUTLET for k in range(31)}, "the limit is 30"),
        ({"shells": OUTLET}, "solve.shells: this input is not continuous"),
        (
            {"t_ambient": OUTLET | {"between": [200, 300]}},
            "solve.t_ambient.equation: .* does not depend on t_ambient",
        ),
        ({"ua": {"between": [1, 2]}}, "solve.ua: give exactly one of"),
        ({"ua": OUTLET | {"minimise": "duty"}}, "solve.ua: give exactly one of"),
        ({"ua": {"equation": "duty == 1"}}, "solve.ua: missing 'between'"),
        ({"ua": OUTLET | {"betwen": 1}}, "solve.ua: unknown key 'betwen'"),
        ({"ua": OUTLET | {"cells": 1e9}}, "solve.ua: cells must be"),
        ({"ua": OUTLET | {"equation": "duty = 5"}}, "solve.ua.equation: .*compare with =="),
        ({"ua": OUTLET | {"equation": "duty >= 5"}}, "solve.ua.equation needs two sides"),
        ({"ua": OUTLET | {"equation": "dutty == 5"}}, "solve.ua.equation: unknown name 'dutty'.*'duty'"),
        ({"ua": OUTLET | {"equation": "duty == '5 kg'"}}, "solve.ua.equation: .*kg"),
        ({"ua": {"minimise": "duty > 5", "between": [1, 2]}}, "solve.ua.minimise: .* is a condition"),
        ({"ua": OUTLET | {"between": [5, 5]}}, "solve.ua.between: the bracket is empty"),
        ({"ua": OUTLET | {"between": 5}}, "solve.ua.between: give the least"),
        ({"ua": OUTLET | {"between": [1, np.inf]}}, "solve.ua.between: both ends must be finite"),
        ({"ua": OUTLET | {"between": [1, 1 + 1e-15]}}, "solve.ua.between: numbers are too coarse"),
        ({"ua": OUTLET | {"between": [-1, 5]}}, "solve.ua.between: ua must be at least 0"),
        ({"ua": OUTLET | {"between": [1, "5 kg"]}}, "solve.ua.between: .*kg"),
    ],
)
def test_bad_input_names_its_key(solve, message):
    with pytest.raises(hxsweep.InputError, match=message):
        hxsweep.sweep("rating", {"t_hot_in": T_HOT}, STREAMS, solve=solve)


def test_python_may_feed_the_search_follow_it_or_be_in_it():
    double = hxsweep.pointwise(lambda x: 2 * x)

    def function(x, a):
        return {"y": x * double(a), "z": double(x)}

    cube = hxsweep.sweep(function, {"a": [1, 2]}, solve={"x": {"equation": "y == 8", "between": [0, 9]}})
    np.testing.assert_allclose(cube.z, [8, 4], rtol=1e-12)
    for more in ({}, {"guess": 1}):
        inside = {"x": {"equation": "z == 8 * a", "between": [0, 9], **more}}
        np.testing.assert_allclose(hxsweep.sweep(function, {"a": [1, 2]}, solve=inside).x, [4, 8], rtol=1e-10)


def test_nested_optima_may_lie_on_an_end():
    def valleys(x, y, a=0.5):
        return {"f": (y * y - 1) ** 2 + a * y + 0.1 * (x - 1 - y) ** 2}

    entries = {"x": {"minimise": "f", "between": [0.9, 3]}, "y": {"minimise": "f", "between": [-2, 2]}}
    y = min(np.roots([4, 0, -3.8, 0.52]))
    for order in ("xy", "yx"):
        cube = hxsweep.sweep(valleys, {"a": [0.5]}, solve={name: entries[name] for name in order})
        np.testing.assert_allclose(
            [cube.x[0], cube.y[0], cube.f[0]], [0.9, y, valleys(0.9, y)["f"]], rtol=1e-8
        )


def _pipes(a, b, total, k=2.0):
    return {"first": a * abs(a), "second": k * b * abs(b), "flow": a + b}


PARALLEL = {
    "a": {"equation": "first == second", "between": [0, 1e3], "guess": 0},
    "b": {"equation": "flow == total", "between": [0, 1e3], "guess": 0},
}


def test_a_system_from_a_singular_guess_and_its_slopes():
    total = np.geomspace(1e-3, 1e3, 13)
    cube = hxsweep.sweep(_pipes, {"total": total}, solve=PARALLEL, derived={"slope": "diff(b, total)"})
    np.testing.assert_allclose(cube.b, total / (1 + 2**0.5), rtol=1e-13)
    np.testing.assert_allclose(cube.slope, 1 / (1 + 2**0.5), rtol=1e-13)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equation": "2 * flow == 2 * total"}, "cannot fix a, b"),
        ({"equation": "total == 3"}, "solve.a.equation: .* none of the unknowns"),
        ({"guess": -1}, "solve.a.guess: the guess -1 is outside"),
        ({"cells": 8}, "takes no cells"),
    ],
)
def test_a_bad_system_is_refused_by_name(change, message):
    with pytest.raises(hxsweep.InputError, match=message):
        hxsweep.sweep(_pipes, {"total": [1]}, solve=PARALLEL | {"a": PARALLEL["a"] | change})
