"""Two different things are never taken for one."""

import numpy as np
import pytest
import xarray as xr
from CoolProp import PT_INPUTS, AbstractState
from CoolProp.CoolProp import PropsSI

import hxsweep
from hxsweep import InputError

STATE = {fluid: AbstractState("HEOS", fluid) for fluid in ("Water", "Air")}


def density_in(state, t):
    state.update(PT_INPUTS, 1e5, t)
    return state.rhomass()


def density(t, fluid="Water"):
    return hxsweep.pointwise(density_in)(STATE[fluid], t)


def test_each_of_coolprops_states_gives_its_own_fluid():
    expected = [PropsSI("D", "P", 1e5, "T", 300, fluid) for fluid in STATE]
    together = hxsweep.sweep(density, {"fluid": list(STATE), "t": [300]})
    apart = [hxsweep.sweep(density, {"t": [300]}, {"fluid": fluid}).density for fluid in STATE]
    np.testing.assert_allclose([together.density[:, 0], xr.concat(apart, "fluid")[:, 0]], [expected] * 2)


ROUTES = {
    "getattr": "def f(x): return getattr(helper, 'g')(x)",
    "globals": "g = helper.g\ndef f(x): return globals()['g'](x)",
    "singledispatch": "f = functools.singledispatch(abs)\nf.register(float, helper.g)",
    "a dict": "parts = {'h': helper}\ndef f(x): return parts['h'].g(x)",
    "self": "class A:\n def __init__(self): self.m = helper\n def f(self, x): return self.m.g(x)\nf = A().f",
    "a data file": "def f(x): return x * float(pathlib.Path(helper.__file__).read_text().split()[-3])",
}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_an_edited_helper_does_not_continue_the_old_cube(route, tmp_path):
    (tmp_path / "study.py").write_text(
        f"import functools, pathlib, hxsweep, helper\n{route}\ndef m(x): return hxsweep.pointwise(f)(x)"
    )
    config = {"model": f"{tmp_path}/study.py:m", "grid": {"x": [1, 2]}}
    (tmp_path / "helper.py").write_text("def g(x): return 2 * x")
    assert hxsweep.run(config, tmp_path / "m.zarr").m.values.tolist() == [2, 4]
    (tmp_path / "helper.py").write_text("def g(x): return 30 * x")
    with pytest.raises(InputError, match="overwrite"):
        hxsweep.run(config, tmp_path / "m.zarr")
