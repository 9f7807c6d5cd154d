"""The duct's public ufuncs against ht, fluids and mpmath."""

import fluids
import ht
import numba
import numpy as np
import pytest

from duct_textbook import DEFAULTS, log_uniform
from hxkernels import duct
from reference_tables import arguments, assert_close, call, columns, read_table

RANDOM = np.random.default_rng(0)
REYNOLDS, PRANDTL = log_uniform(RANDOM, 1e4, 5e6, 200), log_uniform(RANDOM, 0.01, 2000, 200)


@pytest.mark.parametrize(("temperature_number", "heating"), [(0.5, False), (0.0, False), (-1e-300, True)])
def test_dittus_boelter_matches_ht(temperature_number, heating):
    expected = np.vectorize(ht.turbulent_Dittus_Boelter)(REYNOLDS, PRANDTL, heating)
    assert_close(duct.nusselt_dittus_boelter(REYNOLDS, PRANDTL, temperature_number), expected, 1e-14)
    assert_close(duct.friction_dittus_boelter(REYNOLDS), 0.184 * REYNOLDS**-0.2, 1e-14)


def test_gnielinski_matches_ht():
    friction = (0.790 * np.log(REYNOLDS) - 1.64) ** -2
    assert_close(duct.friction_gnielinski(REYNOLDS), friction, 1e-14)
    expected = np.vectorize(ht.turbulent_Gnielinski)(REYNOLDS, PRANDTL, friction)
    assert_close(duct.nusselt_gnielinski(REYNOLDS, PRANDTL), expected, 1e-14)


def test_turbulent_friction_is_near_colebrooks_for_a_smooth_tube():
    assert_close(duct.friction_gnielinski(REYNOLDS), [fluids.Colebrook(each, 0) for each in REYNOLDS], 0.02)


def test_laminar_flow_and_the_transition():
    laminar = np.array([1e-3, 100, 2300])
    assert_close(duct.nusselt_gnielinski(laminar, 7), ht.laminar_T_const(), 1e-15)
    assert_close(
        duct.friction_gnielinski(laminar), [fluids.friction_laminar(each) for each in laminar], 1e-15
    )
    between, ends = np.linspace(2300, 1e4, 12), [2300, 1e4]
    friction = (0.790 * np.log(1e4) - 1.64) ** -2
    nusselt = ht.turbulent_Gnielinski(1e4, 7, friction)
    assert_close(duct.nusselt_gnielinski(between, 7), np.interp(between, ends, [3.66, nusselt]), 1e-14)
    assert_close(duct.friction_gnielinski(between), np.interp(between, ends, [64 / 2300, friction]), 1e-14)


def test_the_entry_region_matches_its_limits_and_other_authors():
    length = log_uniform(np.random.default_rng(1), 1, 1e4, 200)
    for prandtl in (0.7, 7, 100):
        expected = np.vectorize(ht.laminar_entry_Baehr_Stephan)(2000, prandtl, length, 1)
        assert_close(duct.nusselt_gnielinski_entry(2000, prandtl, length), expected, 0.1)
    reynolds = np.geomspace(10, 1e6, 50)
    assert_close(duct.nusselt_gnielinski_entry(reynolds, 7, 1e30), duct.nusselt_gnielinski(reynolds, 7), 1e-8)
    assert_close(duct.friction_gnielinski_entry(reynolds, 1e30), duct.friction_gnielinski(reynolds), 1e-8)
    # Past the entry, the profile has cost 1.25 velocity heads.
    assert_close((duct.friction_gnielinski_entry(100, 1e3) - 0.64) * 1e3, 1.25, 0.002)


def test_cylinder_matches_ht():
    reynolds = np.geomspace(1e-6, 1e9, PRANDTL.size)
    expected = np.vectorize(ht.Nu_cylinder_Churchill_Bernstein)(reynolds, PRANDTL)
    assert_close(duct.nusselt_churchill_bernstein(reynolds, PRANDTL), expected, 1e-14)
    assert_close(duct.drag_coefficient(reynolds), 1 + 10 * reynolds ** (-2 / 3), 1e-14)
    assert duct.nusselt_churchill_bernstein(0, 0.7) == 0.3


def test_the_relations_compose_to_the_reference_table():
    inputs, expected = read_table("duct")
    re, a, n_l, n_t, correlation = inputs.values()
    power_law, p = correlation == "dittus_boelter", DEFAULTS
    carried = {side: p[f"viscosity_{side}"] * p[f"cp_{side}"] for side in ("in", "out")}
    pr_in, pr_out = (carried[side] / p[f"conductivity_{side}"] for side in carried)
    b_in, b_out = (
        p["t_ambient"] * p[f"cp_{side}"] * (p[f"density_{side}"] * p[d] / p[f"viscosity_{side}"]) ** 2
        for side, d in [("in", "d_inner"), ("out", "d_outer")]
    )
    nu_in = np.where(
        power_law, duct.nusselt_dittus_boelter(re, pr_in, n_t), duct.nusselt_gnielinski(re, pr_in)
    )
    f = np.where(power_law, duct.friction_dittus_boelter(re), duct.friction_gnielinski(re))
    nu_out = duct.nusselt_churchill_bernstein(a * re, pr_out)
    st = duct.stanton(re, pr_in, nu_in, nu_out, p["conductivity_in"] / p["conductivity_out"])
    ntu, drag = 4 * st * n_l, duct.drag_coefficient(a * re)
    actual = {
        "stanton": st,
        "t_out": p["t_ambient"] * duct.outlet_ratio(ntu, n_t),
        "entropy_heat": duct.entropy_heat(ntu, n_t),
        "entropy_friction": duct.entropy_friction(ntu, n_t, re, f, st, b_in),
        "entropy_drag": duct.entropy_drag(re, a, n_l, drag, carried["out"] / carried["in"], b_out),
    }
    for name, values in actual.items():
        assert_close(values, expected[name].data, 1e-12, name)


def test_a_relation_can_be_called_from_njit_code():
    compiled = numba.njit(lambda ntu, number: duct.entropy_heat(ntu, number))
    assert_close(compiled(np.log(2), 2.0), 1 + np.log(2 / 3), 1e-15)


@pytest.mark.parametrize(
    ("table", "name", "output"),
    [
        ("duct_optimum", "reynolds_opt", "reynolds_opt"),
        ("duct", "entropy_number_ode", "entropy_number"),
        ("duct", "t_out_ode", "t_out"),
    ],
)
def test_the_optimum_and_the_ode_against_the_reference_tables_and_from_njit(table, name, output):
    known = DEFAULTS | {"reynolds_min": 1e3, "reynolds_max": 1e6, "position": 1.0} | columns(table)
    ufunc, rows = getattr(duct, f"{name}_dittus_boelter"), known["correlation"] == "dittus_boelter"
    assert_close(call(ufunc, known)[rows], known[output][rows], 1e-8)
    first = tuple(float(np.ravel(known[each])[0]) for each in arguments(ufunc))
    assert_close(numba.njit(lambda x: ufunc(*x))(first), known[output][0], 1e-8)


def test_half_way_along_a_tube_is_the_end_of_one_half_as_long():
    known = DEFAULTS | columns("duct")
    known |= {"length_ratio": 2 * known["length_ratio"], "position": 0.5}
    rows = known["correlation"] == "gnielinski"
    assert_close(call(duct.t_out_ode_gnielinski, known)[rows], known["t_out"][rows], 1e-8)
