"""The public ufuncs behave as NumPy's own do."""

import pickle

import dask.array as da
import ht
import numba
import numpy as np
import pytest
import xarray as xr

import hxkernels
from reference_tables import assert_close

NTU = np.linspace(0.1, 5, 77)
BALANCED = NTU / (1 + NTU)


def test_they_are_real_ufuncs_with_docs():
    counterflow = hxkernels.effectiveness.counterflow
    assert isinstance(counterflow, np.ufunc)
    assert counterflow.__name__ == "counterflow"
    assert "ntu, c_ratio" in counterflow.__doc__
    assert pickle.loads(pickle.dumps(counterflow)) is counterflow
    assert "crossflow" in dir(hxkernels.effectiveness)
    with pytest.raises(AttributeError):
        _ = hxkernels.effectiveness.sideways


def test_broadcasting_strides_casts_and_out():
    counterflow = hxkernels.effectiveness.counterflow
    assert counterflow(1, 1) == 0.5
    assert_close(counterflow(NTU[:, None], [1.0, 0.0]), np.c_[BALANCED, -np.expm1(-NTU)], 1e-15)
    assert_close(counterflow(NTU[::-2], 1), BALANCED[::-2], 1e-15)
    out = np.full(2 * NTU.size + 1, -1.0)
    counterflow(NTU, 1.0, out=out[1::2])
    assert_close(out[1::2], BALANCED, 1e-15)
    assert (out[::2] == -1).all()
    in_place = NTU.copy()
    assert counterflow(in_place, 1.0, out=in_place) is in_place
    assert_close(in_place, BALANCED, 1e-15)
    assert counterflow(np.empty((0, 3)), 1.0).shape == (0, 3)


def test_limits_raise_no_floating_point_error():
    with np.errstate(all="raise"):
        assert hxkernels.effectiveness.crossflow_mixed([0.0, 1e4], [0.0, 0.0]).tolist() == [0.0, 1.0]


def test_an_infinite_exchanger_gives_the_limit():
    assert_close(hxkernels.effectiveness.tema_e4(np.inf, [0, 0.5], 1), [1, 2 / (1.5 + 0.5 + 0.5**0.5)], 1e-15)


def test_xarray_and_dask():
    lazy = xr.DataArray(da.from_array(NTU, chunks=20), dims="ntu")
    result = hxkernels.effectiveness.counterflow(lazy, xr.DataArray([1.0], dims="c"))
    assert result.dims == ("ntu", "c")
    assert isinstance(result.data, da.Array)
    assert_close(result[:, 0], BALANCED, 1e-15)


def test_callable_from_njit_with_the_same_bits():
    @numba.njit
    def both(ntu):
        return hxkernels.effectiveness.crossflow(ntu[3], 1), hxkernels.effectiveness.crossflow(ntu, 0.5)

    scalar, array = both(10 * NTU)
    assert scalar == hxkernels.effectiveness.crossflow(10 * NTU[3], 1)
    np.testing.assert_array_equal(array, hxkernels.effectiveness.crossflow(10 * NTU, 0.5))


def test_sided_relations_and_series_match_ht():
    for stream, subtype in enumerate(["crossflow, mixed Cmin", "crossflow, mixed Cmax"]):
        expected = ht.effectiveness_from_NTU(2, 0.6, subtype)
        assert_close(hxkernels.effectiveness.crossflow_hot_mixed(2, 0.6, stream), expected, 1e-14)
    one = hxkernels.effectiveness.shell_and_tube(1, 0.6)
    assert_close(
        hxkernels.effectiveness.in_series(one, 0.6, 3), ht.effectiveness_from_NTU(3, 0.6, "S&T", 3), 1e-14
    )
