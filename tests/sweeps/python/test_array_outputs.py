"""An output that is an array of fixed length has a dimension of its own."""

import numpy as np
import pytest
import xarray as xr

import hxsweep
from hxsweep import InputError, evaluate, sweep

NTU = np.linspace(0.1, 4, 3000)


def heater(ntu, t_in=300.0, segments: int = 8):
    t = [t_in]
    for _ in range(segments):
        t.append(400 - (400 - t[-1]) * np.exp(-ntu / segments))
    return {"t": np.array(t), "x": np.linspace(0, 1, segments + 1), "t_out": t[-1]}


def exact(ntu, segments=8):
    return 400 - 100 * np.exp(-np.multiply.outer(ntu, np.linspace(0, 1, segments + 1)))


def test_a_profile_is_swept_derived_from_and_reduced():
    reduce = {"hottest": {"op": "max", "of": "t", "over": "element"}}
    cube = sweep(heater, {"ntu": NTU}, derived={"rise": "t - t_in"}, reduce=reduce).compute()
    assert (cube.t.dims, cube.x.dims, cube.t_out.dims) == (("ntu", "element"), ("element",), ("ntu",))
    np.testing.assert_allclose(cube.t, exact(NTU), rtol=1e-14)
    np.testing.assert_allclose(cube.rise, exact(NTU) - 300, atol=1e-12)
    np.testing.assert_allclose(cube.hottest, exact(NTU)[:, -1], rtol=1e-14)


def test_it_is_stored_with_whole_profiles_in_a_chunk(tmp_path):
    config = {"model": heater, "grid": {"ntu": NTU, "t_in": np.arange(300.0, 340)}}
    cube = hxsweep.run(config, tmp_path / "cube.zarr")
    np.testing.assert_allclose(cube.t.sel(t_in=300), exact(NTU), rtol=1e-14)
    assert cube.t.encoding["chunks"][-1] == 9


def test_a_shorter_array_is_filled_with_nan():
    cube = sweep(heater, {"segments": [2, 4]}, {"ntu": 1})
    np.testing.assert_allclose(cube.t, [[*exact(1, 2), np.nan, np.nan], exact(1, 4)], rtol=1e-14)


def test_evaluate_adds_a_last_dimension():
    result = evaluate(heater, ntu=[[1, 2]], t_in="300 K")
    np.testing.assert_allclose(result["t"], exact(np.array([[1, 2]])), rtol=1e-14)
    assert result["t_out"].shape == (1, 2)
    labelled = evaluate(heater, ntu=xr.DataArray([1.0, 2.0], dims="case"))
    assert (labelled.t.dims, labelled.t_out.dims) == (("case", "element"), ("case",))
    assert evaluate(heater, ntu=1, element=0)["t"] == 300


def test_arrays_of_other_lengths_have_other_dimensions():
    cube = sweep(lambda x: {"a": [x, 2 * x], "b": (x, x, -x)}, {"x": [1, 2, 3, 4]})
    assert (cube.a.dims, cube.b.dims) == (("x", "a_element"), ("x", "b_element"))
    with pytest.raises(InputError, match=r"the output 'a'.*one dimension"):
        sweep(lambda x: {"a": [[x, x], [x, x]]}, {"x": [1]})


def test_tuples_and_nested_results_give_named_outputs():
    def pair(x):
        duty, drop = 2 * x, 3 * x
        return duty, drop

    assert evaluate(pair, x=1) == {"duty": 2, "drop": 3}
    assert evaluate(lambda x: (x + 1, x + 2), x=1) == {"result_0": 2, "result_1": 3}
    with pytest.warns(hxsweep.InputWarning, match="'hot_fluid' is left out"):
        assert evaluate(lambda x: {"hot": {"drop": -x, "fluid": "air"}}, x=1) == {"hot_drop": -1}
