"""`[optimise]`, against closed forms and against SciPy's best of many starts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import hxsweep


def can(radius, height, price=1.0):
    return {"metal": price * 2 * np.pi * radius * (radius + height), "volume": np.pi * radius**2 * height}


LEAST = {
    "minimise": "metal",
    "over": {"radius": ["1 cm", 0.5], "height": [0.01, 10]},
    "where": "volume >= need",
}


def test_the_optimum_its_bound_and_the_price_of_a_limit():
    need = np.array([1e-3, 0.1, 2, 100])
    cube = hxsweep.sweep(can, {"need": need}, optimize=LEAST, derived={"worth": "diff(metal, need)"})
    radius = np.minimum((need / (2 * np.pi)) ** (1 / 3), 0.5)[:3]
    assert_allclose(cube.radius[:3], radius, rtol=1e-7)
    assert cube.radius[2] == 0.5
    assert (cube.volume[:3] >= need[:3]).all()
    assert_allclose(cube.worth[:3], 2 / radius, rtol=1e-6)
    assert cube.metal[3].isnull()


def test_a_solved_unknown_inside_and_a_reduction_outside():
    cube = hxsweep.sweep(
        can,
        {"need": [0.1, 0.2], "cans": [1, 2, 3]},
        derived={"cost": "cans * metal + 0.9 / cans"},
        solve={"height": {"equation": "cans * volume == need", "between": [1e-3, 1e3]}},
        optimise={"minimise": "cost", "over": {"radius": [0.05, 1]}, "starts": 2},
        reduce={"best": {"op": "argmin", "of": "cost", "over": "cans"}},
    )
    assert_allclose(cube.height, 2 * cube.radius, rtol=1e-7)
    cost = cube.cans * 6 * np.pi * (cube.need / cube.cans / (2 * np.pi)) ** (2 / 3) + 0.9 / cube.cans
    assert cube.best.values.tolist() == cost.idxmin("cans").values.tolist()


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from an older SciPy
def test_random_designs_are_no_worse_than_scipys_best_of_many_starts():
    def design(x, y, z, a, b, c):
        return {"f": np.sin(3 * x + a) * np.cos(2 * y + b) + (z - c * x) ** 2 + 0.1 * x * y, "g": x + y * z}

    rng = np.random.default_rng(4)
    cases = [dict(zip("abc", row, strict=True)) for row in rng.uniform(-2, 2, (8, 3)).tolist()]
    asked = {
        "minimise": "f",
        "over": {name: [-1.5, 1.5] for name in "xyz"},
        "where": "-1 <= g <= 0.5",
        "starts": 40,
    }
    cube = hxsweep.sweep(design, {"case": {"cases": cases}}, optimise=asked).compute()
    for case, ours in zip(cases, cube.f.values, strict=True):
        limit = {"type": "ineq", "fun": lambda v: [v[0] + v[1] * v[2] + 1, 0.5 - v[0] - v[1] * v[2]]}
        found = [
            minimize(
                lambda v, case=case: design(*v, **case)["f"],
                x,
                bounds=[(-1.5, 1.5)] * 3,
                constraints=limit,
                tol=1e-12,
            )
            for x in rng.uniform(-1.5, 1.5, (25, 3))
        ]
        assert ours <= min(each.fun for each in found if each.success) + 1e-8
    assert ((cube.g >= -1) & (cube.g <= 0.5)).all()


def test_the_optimum_may_lie_where_a_script_begins_to_raise():
    def design(x, y, least):
        if x * y - least < 0:
            raise ValueError("too small")
        return {"cost": x + 2 * y}

    cube = hxsweep.sweep(
        design, {"least": [1, 4]}, optimise={"minimise": "cost", "over": {"x": [0.1, 5], "y": [0.1, 5]}}
    )
    assert_allclose(cube.cost, np.sqrt([8, 32]), rtol=1e-9)


def test_a_whole_number_of_tubes_and_the_price_of_area():
    def bundle(count, length):
        return {"cost": np.ceil(count) * (1 + length) + length**2, "area": np.ceil(count) * length}

    asked = {"minimise": "cost", "over": {"count": [1, 500], "length": [0.1, 10]}, "where": "area >= need"}
    need, tubes = np.array([[40.0], [100.0]]), np.arange(1, 501)
    cube = hxsweep.sweep(bundle, {"need": need[:, 0]}, optimise=asked, derived={"price": "diff(cost, need)"})
    best = tubes[bundle(tubes, need / tubes)["cost"].argmin(axis=1)]
    assert np.ceil(cube["count"]).values.tolist() == best.tolist()
    assert_allclose(cube.price, 1 + 2 * need[:, 0] / best**2, rtol=1e-8)


def test_a_run_says_what_binds_and_its_cube_verifies(cli, tmp_path):
    (tmp_path / "can.py").write_text(
        "def can(r, h):\n    return {'metal': r * (r + h), 'volume': r * r * h}\n"
    )
    (tmp_path / "a.toml").write_text(
        'model = "can.py:can"\n[grid]\nneed = [0.1, 1, 3, 4, 50]\n[optimise]\nminimise = "metal"\n'
        'over = { r = [0.1, 1], h = [0.1, 10] }\nwhere = "volume >= need and h < 20 * r"\n'
    )
    said = cli("run", "a.toml").out
    assert "`volume >= need` binds at 4 of 5 points" in said
    assert "upper bound 1 of r binds at 2 of 5 points" in said
    assert "1 point of r, h, metal, volume: no design" in said
    assert "20 * r" not in said
    assert cli("verify", "a.zarr").status == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"over": {"radius": [2, 1], "height": [1, 2]}}, "optimise.over.radius: the bracket is empty"),
        ({"over": {"raduis": [1, 2]}}, "did you mean 'radius'"),
        ({"over": {"metal": [1, 2]}}, "'metal' is computed"),
        ({"over": {}}, "must give each variable's bounds"),
        ({"over": {f"x{k}": [0, 1] for k in range(13)}}, "the limit is 12"),
        ({"minimise": "radius", "where": "radius > need"}, "nor a limit depends on height"),
        ({"where": "volume + need"}, "not a condition"),
        ({"maximise": "volume"}, "exactly one"),
        ({"starts": 0}, "starts must be"),
    ],
)
def test_bad_input_names_its_key(change, message):
    with pytest.raises(hxsweep.InputError, match=message):
        hxsweep.sweep(can, {"need": [1]}, optimise=LEAST | change)


def plane(x, y, a, b):
    return {"total": x + y + a + b}


TARGETS = {"a": np.linspace(0.1, 4, 10), "b": np.linspace(0.2, 3, 7)}


@pytest.mark.parametrize("high", [1e3, 1e9])
@pytest.mark.parametrize(
    ("objective", "limit"),
    [
        ("(x - a)**2 + (y - b)**2", ""),
        ("(x - a)**2 + (y - b)**4", ""),
        ("(x - a)**2", "x + y == a + b"),
        ("x / a + y / b", "x * y >= a * b"),
    ],
)
def test_a_least_value_of_zero_and_a_box_far_larger_than_the_answer(objective, limit, high):
    asked = {"minimise": objective, "over": {"x": [0, high], "y": [0, high]}, "where": limit}
    cube = hxsweep.sweep(plane, TARGETS, optimise=asked).compute()
    assert (np.hypot(cube.x - cube.a, cube.y - cube.b) < 1e-4).all()


def test_a_choice_of_equalities_and_an_infinite_limit():
    asked = {
        "minimise": "(x - 2)**2 + (y - 1)**2",
        "over": {"x": [-5, 5], "y": [-5, 5]},
        "where": "(x + y == 1 or x + y == 3.5) and total <= most",
    }
    cube = hxsweep.sweep(plane, {"most": [2, np.inf]}, {"a": 0, "b": 0}, optimise=asked)
    assert_allclose(cube.x, [1, 2.25], rtol=1e-8)


@pytest.mark.parametrize("guess", [{}, {"guess": 0.5}])
def test_a_design_counts_only_if_its_equations_have_a_solution(guess):
    need = np.array([0.1, 0.2])
    cube = hxsweep.sweep(
        can,
        {"need": need},
        derived={"worth": "diff(radius, need)"},
        solve={"height": {"equation": "volume == need", "between": [0.01, 2], **guess}},
        optimise={"minimise": "radius", "over": {"radius": [0.05, 1]}},
    )
    assert_allclose(cube.height, 2, rtol=1e-8)
    assert_allclose(cube.radius, np.sqrt(need / (2 * np.pi)), rtol=1e-8)
    assert_allclose(cube.worth, cube.radius / (2 * need), rtol=1e-7)


def test_a_limit_that_is_met_exactly_over_a_whole_region():
    asked = {"minimise": "(x - a)**2", "over": {"x": [0, 5]}, "where": "maximum(x - 3, 0) <= 0"}
    cube = hxsweep.sweep(plane, {"a": [2, 4]}, {"y": 0, "b": 0}, optimise=asked)
    assert_allclose(cube.x, [2, 3], rtol=1e-8)
