"""`hxsweep.evaluate` on each kind of input."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hxsweep
from reference_tables import assert_close

BALANCED = {"arrangement": "counterflow", "c_ratio": 1}


def effectiveness(**inputs):
    return hxsweep.evaluate("exchanger", ["effectiveness"], **(BALANCED | inputs))["effectiveness"]


def test_outputs_follow_from_the_inputs_given():
    assert "entropy_number" not in hxsweep.evaluate("exchanger", ntu=1, **BALANCED)
    assert "entropy_number" in hxsweep.evaluate("exchanger", ntu=1, t_ratio=2, **BALANCED)


@pytest.mark.parametrize(
    "ntu",
    [
        3,
        3.0,
        "3",
        np.float32(3),
        [3],
        (3, 3),
        range(3, 4),
        np.full((2, 3), 3).T,
        pd.Series([3.0]),
        np.array([3], ">f8"),
    ],
    ids=repr,
)
def test_numbers_in_any_container(ntu):
    result = effectiveness(ntu=ntu)
    assert result.shape == np.shape(ntu)
    assert (result == 0.75).all()


def test_every_output_has_the_broadcast_shape_and_its_own_memory():
    out = hxsweep.evaluate("exchanger", ntu=[[1], [3]], t_ratio=[1, 2, 3], **BALANCED)
    assert {values.shape for values in out.values()} == {(2, 3)}
    assert all(values.flags.writeable for values in out.values())
    assert out["effectiveness"].tolist() == [[0.5] * 3, [0.75] * 3]
    assert effectiveness(ntu=[]).shape == (0,)


def test_any_broadcast_pattern():
    random = np.random.default_rng(5)
    for _ in range(60):
        shape = random.choice([1, 2, 3, 33, 70], random.integers(1, 4))
        n, c, t = (
            random.uniform(0.1, 0.9, np.where(random.random(len(shape)) < 0.5, 1, shape)) for _ in range(3)
        )
        out = hxsweep.evaluate(
            "exchanger", "entropy_number", arrangement="parallel", ntu=n, c_ratio=c, t_ratio=2 + t
        )
        heat = -np.expm1(-n * (1 + c)) / (1 + c) * (1 + t)
        assert_close(out["entropy_number"], np.log1p(c * heat) / c + np.log1p(-heat / (2 + t)), 1e-13)


def test_labels_broadcast_too():
    result = effectiveness(arrangement=np.array([["counterflow"], ["Parallel "]]), ntu=[1, 1e4])
    assert_close(result, [[0.5, 1e4 / 10001], [-np.expm1(-2) / 2, 0.5]], 1e-15)


def test_negative_zero_is_zero():
    out = hxsweep.evaluate("exchanger", ["resistance"], ntu=np.array([-0.0, 1.0]), **BALANCED)
    assert out["resistance"].tolist() == [np.inf, 1.0]


def test_data_arrays_give_a_dataset_which_is_lazy_if_they_are():
    ntu = xr.DataArray([1.0, 3.0], {"case": ["a", "b"]})
    arrangement = xr.DataArray(["counterflow", "parallel"], dims="flow")
    for chunked in (False, True):
        out = hxsweep.evaluate(
            "exchanger", arrangement=arrangement, c_ratio=1, ntu=ntu.chunk(1) if chunked else ntu
        )
        assert isinstance(out, xr.Dataset)
        assert isinstance(out.resistance.data, da.Array) == chunked
        assert out.resistance.attrs["long_name"] == "entransy resistance"
        assert out.effectiveness.isel(flow=0).sel(case="b") == 0.75


def test_dask_arrays_stay_lazy():
    result = effectiveness(ntu=da.from_array([1.0, 3.0], chunks=1), c_ratio=np.ones((3, 1)))
    assert isinstance(result, da.Array)
    assert result.compute().tolist() == [[0.5, 0.75]] * 3


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"ntu": [1, -1]}, "ntu = -1.0 is out of range"),
        ({"ntu": [1, np.nan]}, "ntu is NaN"),
        ({"ntu": np.ma.array([1, 2], mask=[0, 1])}, "ntu is NaN"),
        ({"ntu": np.inf}, "ntu = inf is out of range"),
        ({"ntu": 1, "c_ratio": np.array([1 + 3e-16])}, "c_ratio = 1.0000000000000002 is out of range"),
        ({"ntu": 1, "shells": 1.5}, "must be a whole number"),
        ({"ntu": True}, "ntu must be a number"),
        ({"ntu": None}, "ntu must be a number"),
        ({"ntu": 1j}, "ntu must be a number"),
        ({"ntu": [[1], [1, 2]]}, "ntu must be a number"),
        ({"ntu": "many"}, "'many' is not a number"),
        ({"ntus": 1}, "did you mean 'ntu'"),
        ({}, "missing input 'ntu'"),
        ({"ntu": 1, "arrangement": ["counterflow", "paralel"]}, "did you mean 'parallel'"),
        ({"ntu": 1, "min_stream": 0}, "min_stream must be text"),
        ({"ntu": [1, 2], "c_ratio": [1, 1, 1]}, "do not broadcast"),
        ({"ntu": xr.DataArray([1, 2]), "c_ratio": [1, 1]}, "c_ratio has no dimension names"),
    ],
)
def test_bad_input(inputs, message):
    with pytest.raises(ValueError, match=message):
        effectiveness(**inputs)


@pytest.mark.parametrize("place", [0, 255, 40_000, -1])
@pytest.mark.parametrize("bad", [-1e-300, np.nan, -np.nan, np.inf, np.nextafter(1e4, np.inf)])
def test_one_bad_value_anywhere_in_a_large_array(place, bad):
    ntu = np.ones(70_001)
    ntu[place] = bad
    for c_ratio in (1, np.ones((2, 1)), np.ones(70_001)):
        with pytest.raises(ValueError, match="ntu"):
            effectiveness(ntu=ntu, c_ratio=c_ratio)


def test_large_arrays_are_checked_like_small_ones():
    ones = np.ones(70_001)
    assert (effectiveness(ntu=-0.0 * ones, c_ratio=ones) == 0).all()
    with pytest.raises(ValueError, match="t_ratio"):  # which this output does not even need
        effectiveness(ntu=1, t_ratio=0.5 * ones)
    with pytest.raises(ValueError, match="temperature_number"):
        hxsweep.evaluate("duct", "stanton", reynolds=1e4, reynolds_ratio=1, temperature_number=-ones)
    with pytest.warns(hxsweep.InputWarning, match="Celsius"):
        hxsweep.evaluate("cost", "area", arrangement="parallel", ntu_cold=1, t_cold_in=15 * ones)


@pytest.mark.parametrize("size", [40, 70_001])
@pytest.mark.parametrize("name", ["ua", "c_hot", "c_cold", "t_hot_in", "t_cold_in"])
def test_one_bad_value_is_found_wherever_it_is(name, size):
    good = {"ua": 900.0, "c_hot": 1e3, "c_cold": 2e3, "t_hot_in": 400.0, "t_cold_in": 300.0}
    for bad in [np.nan, -np.inf, -5e-324, -1e308, *[np.inf] * name.startswith("t_")]:
        for place in [0, np.random.default_rng(size).integers(size), size - 1]:
            inputs = {key: np.full(size, value) for key, value in good.items()}
            inputs[name][place] = bad
            with pytest.raises(ValueError, match=name):
                duty(**inputs)


def test_large_arrays_may_hold_the_ends_of_a_range():
    c_hot = np.resize([np.inf, 1e308, 1e308], 70_001)
    np.testing.assert_allclose(duty(c_hot=c_hot, t_hot_in=303.15), -1e4 * np.expm1(-1), rtol=1e-14)
    c_ratio = np.ones(70_001)
    assert (effectiveness(ntu=3, c_ratio=c_ratio) == 0.75).all()
    c_ratio[-1] = np.nextafter(1, 2)
    with pytest.raises(ValueError, match="c_ratio"):
        effectiveness(ntu=3, c_ratio=c_ratio)


def test_fused_and_separate_loops_give_the_same_bits():
    n, c, t = np.random.default_rng(7).random((3, 70_000))
    large, small = (
        hxsweep.evaluate(
            "exchanger", arrangement="parallel", ntu=9 * n[:k], c_ratio=c[:k], t_ratio=1 + 2 * t[:k]
        )
        for k in (70_000, 999)
    )
    for name, values in small.items():
        np.testing.assert_array_equal(large[name][:999], values)


PLANT = {"arrangement": "counterflow", "ua": 1000, "c_hot": 1000, "c_cold": 1000, "t_cold_in": 293.15}


def duty(**inputs):
    return hxsweep.evaluate("rating", "duty", **(PLANT | inputs))["duty"]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("units", ["degC", "°C", "degree_Celsius", "degrees_Celsius", "degrees_C"])
def test_the_units_attribute_is_converted(units, lazy):
    hot = xr.DataArray([70, 120], dims="case", attrs={"units": units})
    result = duty(t_hot_in=hot.chunk(1) if lazy else hot)
    assert isinstance(result.data, da.Array) == lazy
    assert result.attrs["units"] == "W"
    assert_close(result.values, [25e3, 50e3], 1e-14)


def test_a_coordinate_in_other_units_stays_as_it_was_given():
    hot = xr.Dataset(coords={"hot": ("hot", [70, 120], {"units": "degC"})}).hot
    result = duty(t_hot_in=hot)
    assert_close(result.values, [25e3, 50e3], 1e-14)
    assert result.hot.identical(hot)


def test_a_wrong_units_attribute_is_refused_before_anything_is_computed():
    with pytest.raises(hxsweep.InputError, match="t_hot_in: the unit 'kg' has the wrong dimension"):
        duty(t_hot_in=xr.DataArray([400.0], attrs={"units": "kg"}).chunk(1))


def test_sweep_reads_data_arrays_as_evaluate_does():
    hot = xr.DataArray([70, 120], attrs={"units": "degC"})
    fixed = PLANT | {"t_cold_in": hot[0], "arrangement": xr.DataArray("parallel")}
    cube = hxsweep.sweep("rating", {"t_hot_in": hot}, fixed)
    assert cube.t_hot_in.values.tolist() == [343.15, 393.15]
    assert (cube.t_cold_in.item(), cube.arrangement.item()) == (343.15, "parallel")


def test_a_stored_cube_goes_back_in_without_pint(tmp_path, monkeypatch):
    monkeypatch.setattr("hxsweep._units.converting._resolve", None)
    grid = {"arrangement": ["counterflow", "parallel"], "ntu": [1, 3]}
    hxsweep.run({"model": "exchanger", "grid": grid, "fixed": {"c_ratio": 0.5}}, tmp_path / "a.zarr")
    for cube in (hxsweep.open(tmp_path / "a.zarr"), xr.open_zarr(tmp_path / "a.zarr")):
        inputs = {name: cube[name] for name in ("arrangement", "effectiveness", "c_ratio", "min_stream")}
        back = hxsweep.evaluate("sizing", "resistance", **inputs)
        assert_close(back.resistance.values, cube.resistance.values, 1e-12)


def test_arrays_of_labels_beside_dask_arrays():
    result = effectiveness(ntu=da.from_array([1.0, 1e4]), arrangement=["counterflow", "parallel"])
    assert result.compute().tolist() == [0.5, 0.5]


@pytest.mark.parametrize("ntu", [np.array([1], "m8[ns]"), np.timedelta64(1, "ns"), xr.Dataset()])
def test_what_only_looks_like_numbers_is_refused(ntu):
    with pytest.raises(hxsweep.InputError, match="ntu must be a number"):
        effectiveness(ntu=ntu)


@pytest.mark.parametrize("size", [1, 50, 2**15])
def test_a_repeated_call_answers_and_checks_as_the_first_did(size):
    random, kept = np.random.default_rng(size), []
    for _ in range(5):
        ntu = random.uniform(0, 9, size)
        kept.append((effectiveness(ntu=ntu), ntu / (1 + ntu)))
    for answer, expected in kept:  # no call has written into an earlier one's result
        np.testing.assert_allclose(answer, expected, rtol=1e-14)
    for bad in (-1.0, np.nan):
        ntu[-1] = bad
        with pytest.raises(hxsweep.InputError, match="ntu"):
            effectiveness(ntu=ntu)
    ntu[-1] = -0.0
    assert not np.signbit(effectiveness(ntu=ntu)[-1])


def test_a_repeated_call_follows_labels_globals_and_warnings():
    gain = [0]

    def line(x, unused=1.0):
        return {"y": gain[0] * x, "same": gain[0] * x, "big": x > 2, "x": x}

    for gain[0], x in zip([2, 2, 2, 2, 3, 3, 3, 3], range(8), strict=True):
        assert hxsweep.evaluate(line, x=x) == {"y": gain[0] * x, "same": gain[0] * x, "big": x > 2, "x": x}
    for _ in range(4):
        assert effectiveness(ntu=1.0, arrangement="parallel") == pytest.approx((1 - np.exp(-2)) / 2)
        assert effectiveness(ntu=1.0) == 0.5
        with pytest.warns(hxsweep.InputWarning, match="unused has no effect"):
            hxsweep.evaluate(line, x=1.0, unused=2.0)
