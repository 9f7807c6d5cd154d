"""`[derived]`, and the parser of its expressions."""

import random
import re

import mpmath
import numpy as np
import pytest

import hxkernels
from hxsweep import InputError, evaluate, sweep

AREA = np.linspace(1, 9, 5)
PLANT = {"arrangement": "counterflow", "c_ratio": 1, "u": "0.5 kW/(m^2 K)", "c_min": 1000}


def derive(derived, grid=None, **fixed):
    return sweep(
        "exchanger", grid or {"area": AREA}, PLANT | fixed, derived={"ntu": "u * area / c_min"} | derived
    )


def test_inputs_outputs_and_slopes():
    merit = {"expression": "Effectiveness / area", "better": "more", "unit": "1/m^2"}
    cube = derive({"merit": merit, "slope": "diff(effectiveness, area)", "gain": "diff(effectiveness, ntu)"})
    ntu = AREA / 2
    np.testing.assert_allclose(cube.ntu, ntu, rtol=1e-15)
    np.testing.assert_allclose(cube.merit, ntu / (1 + ntu) / AREA, rtol=1e-15)
    np.testing.assert_allclose([2 * cube.slope, cube.gain], [1 / (1 + ntu) ** 2] * 2, rtol=1e-14)
    assert (cube.merit.better, cube.merit.units) == ("more", "1/m^2")


def test_a_slope_at_a_limit():
    ntu = AREA / 2
    np.testing.assert_allclose(
        derive({"s": "diff(effectiveness, c_ratio)"}).s, -((ntu / (1 + ntu)) ** 2) / 2, rtol=1e-14
    )


def test_a_computed_input_out_of_range_has_no_answer(cli, tmp_path):
    (tmp_path / "a.toml").write_text(
        'model = "exchanger"\noutputs = ["effectiveness"]\n[grid]\nx = [0.5, 2, 3]\n'
        '[fixed]\narrangement = "parallel"\nntu = 1\n[derived]\nc_ratio = "x"\n'
    )
    assert "2 points of effectiveness: c_ratio is out of range" in cli("run", "a.toml").out


def test_labels_conditions_and_quantities():
    derived = {
        "price": "(900 if metal == 'steel' else 2400) * area + (arrangement != 'parallel')",
        "hot": "min_stream == 'HOT' and not 2 < area <= '5 m^2'",
    }
    cube = derive(derived, {"metal": ["steel", "titanium"], "area": AREA})
    assert cube.price.values.tolist() == (np.outer([900, 2400], AREA) + 1).tolist()
    assert cube.hot.values.tolist() == [True, False, False, True, True]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t > '57 degC'", False),
        ("t - t0 > '5 degC'", True),
        ("t + '5 degC'", 325),
        ("max(t, '57 degC')", 330.15),
    ],
)
def test_celsius_is_a_level_or_a_step_as_its_place_says(text, expected):
    assert (
        sweep(lambda t, t0: t - t0, {"t": [320]}, {"t0": 300}, derived={"y": text}).y.values.item()
        == expected
    )


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        ({"a": "efectiveness"}, "derived.a: unknown name 'efectiveness'; did you mean 'effectiveness'"),
        ({"a": "b + 1", "b": "2 * c", "c": "a"}, "a -> b -> c -> a"),
        ({"ntu": "effectiveness * u * area * c_min"}, "cycle: effectiveness -> ntu -> effectiveness"),
        ({"a": "area^2"}, r"derived.a: write \*\*"),
        ({"a": "2 area"}, "derived.a: cannot read"),
        ({"a": "0,5 * area"}, "decimal point"),
        ({"a": "exq(area)"}, "did you mean 'exp'"),
        ({"a": "exp(area, 2)"}, "exp cannot take"),
        ({"a": "np.exp(area)"}, "bare name"),
        ({"a": "area.real"}, "not allowed"),
        ({"a": "__import__('os')"}, "unknown function"),
        ({"a": "arrangement + 1"}, "label"),
        ({"a": "arrangement == 'paralel'"}, "did you mean 'parallel'"),
        ({"a": "diff(effectiveness, resistance)"}, "needs an input"),
        ({"a": "effectiveness > '3 kg'"}, "dimension"),
        ({"a": "u - '20 degC'"}, "wrong dimension"),
        ({"a": "-" * 200 + "1"}, "100 levels"),
        ({"a": "1+" * 3000 + "1"}, "4,000 characters"),
        ({"a": {"expression": "area", "better": "big"}}, "better"),
        ({"effectiveness": "area"}, "has an output of this name"),
        ({"c_ratio": "area"}, "both derived and given"),
        ({"arrangement": "1"}, "selects code"),
        ({"a b": "1"}, "derived: the name"),
    ],
)
def test_a_bad_entry_is_named(derived, message):
    with pytest.raises(InputError, match=message):
        derive(derived)


def test_a_misspelt_key_is_still_refused():
    with pytest.raises(InputError, match="did you mean 't_ratio'"):
        derive({}, t_ration=2)
    with pytest.raises(InputError, match=r"'aera'.*'area'|'area'.*'aera'"):
        derive({}, {"aera": AREA})


def random_expression(draw, depth):
    if not depth:
        return draw.choice(["x", "y", "pi", "2", "0.25", "3e-1"])
    a, b = (random_expression(draw, draw.randrange(depth)) for _ in range(2))
    forms = [
        "{} + {}",
        "{} - {}",
        "{} * {}",
        "({}) / (2 + cos({}))",
        "-{} * ({})",
        "sin({}) ** 2 - {}",
        "hypot({}, {})",
    ]
    return draw.choice(forms).format(a, b)


def test_random_expressions_mean_what_they_do_in_python():
    draw = random.Random(0)
    derived = {f"e{k}": random_expression(draw, 4) for k in range(40)}
    cube = sweep(lambda x, y: x + y, {"x": [0.7]}, {"y": -1.3}, derived=derived).compute()
    for name, text in derived.items():
        assert cube[name].item() == pytest.approx(
            float(eval(text, vars(mpmath) | {"x": 0.7, "y": -1.3})), abs=1e-13
        )


def test_any_text_is_an_expression_or_one_message():
    draw, refused = random.Random(1), 0
    words = re.findall(
        r"'5 K'|\S+", "x y ( ) [ ] , + - * ** / < == ' 2 1e999 . : = and not if else diff min '5 K'"
    )
    for _ in range(600):
        text = " ".join(draw.choices(words, k=draw.randint(1, 6)))
        try:
            sweep(lambda x, y: x + y, {"x": [1]}, {"y": 2}, derived={"z": text})
        except InputError as error:
            refused += str(error).startswith("derived.z")
    assert 500 < refused < 600


def test_a_function_may_call_built_in_models_and_ufuncs():
    def both(area, layout="crossflow"):
        rated = evaluate(
            "exchanger", arrangement=layout, ntu=area - 2, c_ratio=0.6, min_stream="cold", t_ratio=2
        )
        return {
            "entropy": rated["entropy_number"],
            "plain": getattr(hxkernels.effectiveness, layout)(area, 0.6),
        }

    cube = sweep(both, {"area": AREA})
    assert np.isnan(cube.entropy[0])
    for name, expected in both(AREA[1:]).items():
        np.testing.assert_array_equal(cube[name][1:], expected)


def test_rounding_to_decimals_and_a_number_too_long_for_a_float():
    derived = {"short": "round(y, 2)", "none": "y / 0x" + "f" * 3900}
    cube = sweep(lambda x: {"y": x / 3}, {"x": [1]}, derived=derived)
    assert (cube.short.values.tolist(), cube.none.values.tolist()) == ([0.33], [0])
    with pytest.raises(InputError, match="a fixed, whole number of decimals"):
        sweep(lambda x: {"y": x / 3}, {"x": [1]}, derived={"short": "round(y, x)"})
