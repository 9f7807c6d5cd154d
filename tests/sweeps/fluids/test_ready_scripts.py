"""The ready scripts that call CoolProp, against themselves, a published state table and TESPy."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import hxsweep

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")
OWN = Path(__file__).parents[3] / "configs" / "own"
# Penkuhn and Tsatsaronis (2018), in °C.
PUBLISHED = {"t_compressed": 123.26, "t_heater": 433.63, "t_exhaust": 456.95}
PUBLISHED |= {"t_split": 128.26, "t_recompressed": 264.11, "t_between": 269.11}


def script(name):
    return runpy.run_path(str(OWN / f"{name}.py"))[name]


def best_split(**grid):
    return hxsweep.sweep(
        script("recompression"),
        grid,
        optimise={"maximise": "efficiency", "over": {"split": [0.1, 0.5]}, "starts": 1},
    )


def test_the_best_split_gives_the_published_states():
    cube = best_split(t_cooled=[308.15])
    found = {name: cube[name].values.item() - 273.15 for name in PUBLISHED}
    # The paper's properties are not CoolProp's: its turbine alone leaves 0.19 K colder than PropsSI says.
    assert found == pytest.approx(PUBLISHED, abs=0.2)


def test_the_tube():
    tube, flows = script("heated_tube"), [0.01, 0.05, 0.5]
    found = hxsweep.evaluate(tube, flow=flows, t_wall=350.0, fluid="INCOMP::MEG-40%")["duty"]
    np.testing.assert_allclose(found, [tube(flow, 350.0, "INCOMP::MEG-40%")["duty"] for flow in flows], 1e-6)


@pytest.mark.exhaustive
def test_the_cycles_agree_with_tespy():
    from tespy_cycles import Recompression, propane_heat_pump

    cycle, cube = Recompression(), best_split(t_cooled=[308.15, 313.15])
    expected = [cycle(t_cooled, 873.15) for t_cooled in cube.t_cooled.values]
    np.testing.assert_allclose(np.transpose([cube.split, cube.efficiency]), expected, rtol=1e-5)
    cop = hxsweep.evaluate(script("heat_pump"), propane=1.0, source_drop=[2.0, 10.0])["cop"]
    np.testing.assert_allclose(cop, [propane_heat_pump(2), propane_heat_pump(10)], rtol=1e-4)


@pytest.mark.exhaustive
def test_each_blend_does_best_where_the_source_matches_its_glide(cli):
    assert cli("run", OWN / "heat_pump.toml").status == 0
    cube = hxsweep.open("heat_pump.zarr").compute()
    point = cube.sel(propane=0.3, source_drop=8, method="nearest")
    assert point.cop == pytest.approx(script("heat_pump")(0.3, 8.0)["cop"], rel=1e-6)
    blends = cube.isel(propane=slice(1, -1))
    best = blends.isel(source_drop=blends.cop.argmax("source_drop"))
    np.testing.assert_allclose(
        best.source_drop, best.evaporator_glide, atol=0.7
    )  # curved lines flatten the peak
    criteria = "cop=max,exergy_efficiency=max,entransy_per_heat=min"
    said = cli(
        "compare", "heat_pump.zarr", "--over", "propane", "--along", "source_drop", "--criteria", criteria
    )
    assert "and entransy_per_heat disagree most" in said.out
