"""The cube is plain Zarr, and a cube of each released format still opens."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hxsweep

FIXTURES = Path(__file__).parents[2] / "cubes"
CONFIG = {
    "model": "exchanger",
    "outputs": ["effectiveness", "exergy_efficiency"],
    "grid": {"arrangement": ["parallel"], "c_ratio": {"start": 0, "stop": 1, "num": 11}, "ntu": [0.1, 0.2]},
    "fixed": {"t_ratio": 3, "ambient_ratio": 2},
}


def test_plain_xarray_opens_it_without_a_warning(tmp_path):
    hxsweep.run(CONFIG, tmp_path / "cube.zarr")
    code = f"""
import sys, warnings, xarray
sys.modules["hxsweep"] = None
warnings.simplefilter("error")
cube = xarray.open_zarr({str(tmp_path / "cube.zarr")!r}).load()
point = cube.effectiveness.sel(arrangement="parallel", c_ratio=0.3, ntu=0.2)
print(point.item(), cube.min_stream.item(), cube.shells.item())
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    value, stream, shells = printed.split()
    assert (float(value), stream, shells) == (pytest.approx(-np.expm1(-0.26) / 1.3, rel=1e-15), "hot", "1")


def test_attributes_and_the_config_that_remakes_it(tmp_path):
    cube = hxsweep.run(CONFIG, tmp_path / "cube.zarr")
    assert (cube.attrs["hxsweep_format"], cube.attrs["complete"]) == (3, True)
    assert cube.attrs["hxsweep_version"] == hxsweep.__version__
    assert all({"units", "long_name"} <= each.attrs.keys() for each in cube.variables.values())
    xr.testing.assert_identical(hxsweep.run(cube.attrs["config"], tmp_path / "again.zarr"), cube)


def test_a_chunk_of_nans_is_stored_and_a_flipped_bit_is_caught_by_zarr(tmp_path):
    assert hxsweep.run(CONFIG, tmp_path / "cube.zarr").exergy_efficiency.isnull().all()
    chunk = tmp_path / "cube.zarr/exergy_efficiency/c/0/0/0"
    content = bytearray(chunk.read_bytes())
    content[20] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(tmp_path / "cube.zarr").load()


def test_format_1_opens_verifies_and_continues(cli, tmp_path):
    store = shutil.copytree(FIXTURES / "format_1.zarr", tmp_path / "old.zarr")
    cube = hxsweep.open(store).compute()
    parallel = -np.expm1(-cube.ntu * (1 + cube.c_ratio)) / (1 + cube.c_ratio)
    np.testing.assert_allclose(cube.effectiveness.sel(arrangement="parallel"), parallel, rtol=1e-14)
    assert (cube.best.sel(c_ratio=0.5) == "counterflow").all()
    assert cube.min_stream == "hot"
    assert cli("verify", store).status == 0
    (store / "effectiveness/c/0/0/0").unlink()
    assert cli("verify", store, "--repair").status == 0
    config = cube.attrs["config"]
    grown = hxsweep.run(config | {"outputs": [*config["outputs"], "resistance"]}, store)
    xr.testing.assert_allclose(grown.effectiveness, cube.effectiveness, rtol=1e-14)
    xr.testing.assert_allclose(grown.resistance, 1 / cube.effectiveness - (1 + cube.c_ratio) / 2, rtol=1e-12)


@pytest.mark.filterwarnings("ignore::hxsweep.InputWarning")
@pytest.mark.parametrize("repair", [False, True])
def test_format_1_gets_todays_in_range_when_it_is_finished(cli, tmp_path, repair):
    store = shutil.copytree(FIXTURES / "format_1_duct.zarr", tmp_path / "old.zarr")
    old = hxsweep.open(store, partial=True).load()
    assert old.in_range.sel(reynolds=1e6) == 1  # though that gas is supersonic
    if repair:
        assert cli("verify", "--repair", store).status == 0
    cube = hxsweep.open(store) if repair else hxsweep.run(old.attrs["config"], store)
    assert cube.in_range.values.tolist() == [[True, True], [False, False]]
    np.testing.assert_array_equal(cube.entropy_number[1], old.entropy_number[1])
    assert cli("verify", store).out.endswith("are intact\n")
