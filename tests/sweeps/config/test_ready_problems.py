"""The ready configs with `[optimise]` and with a system, against SciPy on the same plain functions."""

import runpy
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import fsolve, minimize

import hxsweep

OWN = Path(__file__).parents[3] / "configs" / "own"


def test_the_cheapest_plates_and_the_price_of_their_pressure_drop(tmp_path):
    plates = runpy.run_path(str(OWN / "plates.py"))["plates"]
    hxsweep.run(OWN / "plates.toml", store=tmp_path / "plates.zarr")
    cube, rng = hxsweep.open(tmp_path / "plates.zarr").compute(), np.random.default_rng(0)
    low, high = np.array([[0.1, 0.3, 1.5e-3, 25], [1.2, 2.5, 5e-3, 70]])

    def cheapest(allowed, duty):
        def design(u):
            return plates(duty, *(low + u * (high - low)).tolist())

        def margins(u):
            return [1 - design(u)["drop"] / allowed, 1 - design(u)["approach"] / 4]

        given = {"bounds": [(0, 1)] * 4, "constraints": {"type": "ineq", "fun": margins}, "tol": 1e-12}
        found = [minimize(lambda u: design(u)["cost"] / 1e3, u, **given) for u in rng.random((8, 4))]
        return 1e3 * min(each.fun for each in found if min(margins(each.x)) > -1e-9)

    assert cube.cost.notnull().all()
    for row, column in rng.integers(0, cube.cost.shape, (6, 2)):
        point = cube.isel(allowed=row, duty=column)
        assert point.cost <= cheapest(float(point.allowed), float(point.duty)) * (1 + 1e-8)
    line = cube.isel(duty=-20, allowed=slice(30, 38))  # the same limits bind all along it
    assert_allclose(line.price_of_drop[1:-1], line.cost.differentiate("allowed")[1:-1], rtol=1e-3)


def test_the_network_balances_and_its_criteria_disagree(tmp_path):
    network = runpy.run_path(str(OWN / "network.py"))["network"]
    hxsweep.run(OWN / "network.toml", store=tmp_path / "network.zarr")
    cube = hxsweep.open(tmp_path / "network.zarr").compute()
    assert cube.duty.notnull().all()
    for place in np.random.default_rng(0).integers(0, cube.duty.shape, (10, 3)):
        point = cube.isel(dict(zip(cube.duty.dims, place, strict=True)))

        def residuals(x, point=point):
            found = network(float(point.ua), float(point.area_share), float(point.recycle), *x)
            return found["mismatch"] / 1e3, found["t_returned"] - x[1]

        expected = fsolve(residuals, [float(point.area_share), 320], xtol=1e-12)
        assert_allclose([point.split, point.t_mixed], expected, rtol=1e-9)
    assert (cube.duty.idxmax("area_share") != cube.entropy_generation.idxmin("area_share")).any()
