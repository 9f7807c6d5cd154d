"""`fit`, against certified values, closed forms and SciPy's solution of the same problems."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import curve_fit, least_squares

import hxsweep

pytestmark = pytest.mark.filterwarnings("error::hxsweep.InputWarning")
CONFIGS = Path(__file__).parents[2] / "configs"
RE = np.geomspace(3e3, 8e4, 30)
NU = 0.27 * RE**0.65 * (1 + np.random.default_rng(0).normal(0, 0.02, 30))
RIG, GUESS = {"re": RE, "nu": NU}, {"c": 0.2, "m": 0.7}


def line(x, a, b=0.0):
    return {"y": a * x + b}


def nusselt(re, c, m):
    return {"nu": c * re**m}


def test_nists_certified_values_for_a_line_through_the_origin():
    """NoInt1 of the Statistical Reference Datasets, whose readings follow a rule."""
    x = np.arange(60, 71)
    found = hxsweep.fit(line, {"x": x, "y": x + 70}, {"a": 1})
    assert [found.estimate.item(), found.std_error.item()] == pytest.approx(
        [2.07438016528926, 0.165289256198347e-1], rel=1e-9
    )
    assert np.sqrt(found.sum_of_squares / found.degrees_of_freedom) == pytest.approx(3.56753034006338)


def test_nists_certified_values_for_three_close_exponentials():
    """Lanczos2: a known sum of exponentials, rounded to six digits. Its first guesses are NIST's far ones."""

    def decay(x, b1, b2, b3, b4, b5, b6):
        return {"y": b1 * np.exp(-b2 * x) + b3 * np.exp(-b4 * x) + b5 * np.exp(-b6 * x)}

    x = np.arange(24) / 20
    y = [float(f"{each:.6g}") for each in decay(x, 0.0951, 1, 0.8607, 3, 1.5576, 5)["y"]]
    guess = {f"b{at}": each for at, each in enumerate([1.2, 0.3, 5.6, 5.5, 6.5, 7.6], 1)}
    found = hxsweep.fit(decay, {"x": x, "y": y}, guess)
    np.testing.assert_allclose(found.estimate[:2], [9.6251029939e-02, 1.0057332849], rtol=1e-7)
    np.testing.assert_allclose(found.std_error[:2], [6.6770575477e-04, 3.3989646176e-03], rtol=1e-6)


@pytest.mark.parametrize("rows", [30, 5000])
@pytest.mark.parametrize("share", [None, 0.02])
def test_scipys_estimates_and_covariance(rows, share):
    re = np.geomspace(3e3, 8e4, rows)
    nu = 0.27 * re**0.65 * (1 + np.random.default_rng(0).normal(0, 0.02, rows))
    found = hxsweep.fit(nusselt, pd.DataFrame({"Re": re, "Nu": nu}), GUESS, sigma=share and {"nu": "2 %"})
    estimate, covariance = curve_fit(
        lambda re, c, m: c * re**m,
        re,
        nu,
        [0.2, 0.7],
        share and share * nu,
        bool(share),
        xtol=1e-14,
        ftol=1e-14,
    )
    np.testing.assert_allclose(found.estimate, estimate, rtol=1e-6)
    np.testing.assert_allclose(found.covariance, covariance, rtol=1e-4)
    np.testing.assert_allclose(found.residuals, nu - estimate[0] * re ** estimate[1], atol=1e-4)


def test_uncertain_inputs_and_two_outputs_are_orthogonal_distance_regression():
    def pair(x, z, a, b):
        return {"u": a * np.exp(b * x) + z, "v": a * x * z}

    noise, x, z = np.random.default_rng(3).normal, np.linspace(1, 3, 15), np.linspace(2, 1, 15)
    sigma = {"x": 0.05, "z": 0.03, "u": 0.02, "v": 0.04}
    data = {
        name: each + noise(0, sigma[name], 15)
        for name, each in ({"x": x, "z": z} | pair(x, z, 2, 0.7)).items()
    }
    data["v"][4] = np.nan

    def distances(unknowns):
        true = dict(zip("xz", unknowns[2:].reshape(2, -1), strict=True))
        true |= pair(*true.values(), *unknowns[:2])
        return np.nan_to_num([(true[name] - data[name]) / sigma[name] for name in sigma]).ravel()

    full = least_squares(distances, [2, 0.7, *x, *z], "3-point", xtol=1e-14, ftol=1e-14)
    with pytest.warns(hxsweep.InputWarning, match="row 4: left out, since v is empty"):
        found = hxsweep.fit(pair, data, {"a": 1.5, "b": 0.5}, sigma=sigma)
    np.testing.assert_allclose(found.estimate, full.x[:2], rtol=1e-7)
    np.testing.assert_allclose(found.covariance, np.linalg.inv(full.jac.T @ full.jac)[:2, :2], rtol=1e-5)
    assert (found.sum_of_squares, found.degrees_of_freedom) == (pytest.approx(2 * full.cost), 27)


def test_without_sigma_the_unit_of_one_output_does_not_weigh_it():
    def pair(x, a, scale):
        return {"u": a * x, "v": scale * a * x**2}

    x, noise = np.arange(1.0, 20), np.random.default_rng(1).normal(0, 1, (2, 19))
    found = [
        hxsweep.fit(
            pair, {"x": x, "u": 2 * x + noise[0], "v": k * (2 * x**2 + 9 * noise[1])}, {"a": 1}, {"scale": k}
        )
        for k in (1e-6, 1e6)
    ]
    np.testing.assert_allclose(*([each.estimate, each.std_error] for each in found), rtol=1e-6)


def test_a_built_in_model_with_labels_units_and_gaps(cli):
    ntu = 2000 / np.array([1000, 2000, 4000, 1000])
    share = np.where([1, 1, 0, 0], ntu / (1 + ntu), -np.expm1(-2 * ntu) / 2)
    rows = zip(["counterflow"] * 2 + ["parallel"] * 2, 2 / ntu, 20 + 60 * share, strict=True)
    Path("rig.csv").write_text(
        "arrangement,C [kW/K],out [degC],sigma_t_cold_out [degC]\n"
        + "".join(f"{kind},{c},{t},0.1\n" for kind, c, t in rows)
        + "parallel,-1,30,0.1\n,1,30,0.1\nparallel,1,Bad,0.1\n"
    )
    words = "rating rig.csv t_hot_in=80degC t_cold_in=20degC --parameter ua=1kW/K --missing Bad"
    status, out, err = cli(
        "fit", *words.split(), "--column", "c_hot=C", "c_cold=C", "t_cold_out=out", "-o", "a.xlsx"
    )
    assert (status, out.splitlines()[3].split()[:2]) == (0, ["ua", "2000"]), err
    for cause in (
        "6: left out, since c_hot is out of range",
        "7: left out, since arrangement",
        "8: left out",
    ):
        assert f"rig.csv, row {cause}" in err
    header, first, *_ = openpyxl.load_workbook("a.xlsx").active.values
    assert first[header.index("fitted_t_cold_out [K]")] == pytest.approx(333.15)


def test_a_script_with_a_loop_and_a_label_that_only_the_table_gives():
    def friction(re, surface, k):
        f, last = 0.02, 0.0
        while abs(f - last) > 1e-14:
            f, last = (-2 * np.log10({"new": k, "old": 3 * k}[surface] / 3.7 + 2.51 / re / f**0.5)) ** -2, f
        return {"f": f}

    data = {"re": RE, "surface": ["new", "old"] * 15}
    data["f"] = [friction(*row, 0.002)["f"] for row in zip(*data.values(), strict=True)]
    assert hxsweep.fit(friction, data, {"k": 0.01}).estimate.item() == pytest.approx(0.002, rel=1e-9)


def test_a_row_counts_as_soon_as_the_model_has_an_answer_for_it():
    x = np.array([0.5, 2, 3, 5, 9])
    with pytest.warns(hxsweep.InputWarning, match="row 0: left out, since the model has no y"):
        found = hxsweep.fit(lambda x, a: {"y": np.sqrt(x - a)}, {"x": x, "y": np.sqrt(abs(x - 1))}, {"a": 4})
    assert (found.estimate.item(), found.degrees_of_freedom) == (pytest.approx(1), 3)
    assert (found.left_out != "").values.tolist() == [True, False, False, False, False]


def test_a_bound_that_binds():
    with pytest.warns(hxsweep.InputWarning, match="m lies on its bound of 0.6,"):
        found = hxsweep.fit(nusselt, RIG, {"c": 0.2, "m": 0.5}, bounds={"m": (None, 0.6)})
    np.testing.assert_allclose(found.estimate, [NU @ RE**0.6 / np.sum(RE**1.2), 0.6], rtol=1e-7)
    assert found.converged and found.on_bound.values.tolist() == [False, True]


def test_parameters_that_cannot_be_told_apart():
    def law(re, pr, c, m, n):
        return {"nu": c * re**m * pr**n}

    with pytest.warns(hxsweep.InputWarning, match="cannot tell c and n apart"):
        found = hxsweep.fit(law, RIG, GUESS | {"n": 0.3}, {"pr": 5})
    alone = hxsweep.fit(nusselt, RIG, GUESS)
    np.testing.assert_allclose(found.std_error, [np.inf, alone.std_error[1], np.inf], rtol=1e-5)
    with pytest.raises(hxsweep.InputError, match="cannot be sampled"), pytest.warns(match="rough band"):
        hxsweep.sweep(
            law, {"draw": {"samples": 8, "fit": found.assign_attrs(nonlinearity=9)}}, {"re": 1, "pr": 1}
        )


def test_a_sigma_that_is_too_small_is_named():
    with pytest.warns(hxsweep.InputWarning, match="times what sigma allows"):
        hxsweep.fit(nusselt, RIG, GUESS, sigma=0.01)


@pytest.mark.parametrize(
    ("table", "words", "cause"),
    [
        ("x,y\n1,2\n", "a=1 b=1", "1 usable row, fewer than the 2 parameters"),
        ("x,y\n1,2\n2,\n", "a=1 b=1", "row 3: left out, since y is empty"),
        ("x,y\n1,2\n2,3\n", "a=1 idle=1", "depends on the parameter idle"),
        ("x,y\n0,2\n0,3\n", "a=1 b=1", "depends on the parameter a"),
        ("x,w\n1,2\n2,3\n", "a=1", "--column y=HEADER"),
        ("y\n1\n2\n", "a=1", "missing input 'x'"),
        ("x,y,a\n1,2,3\n", "a=1", "'a' is in both"),
        ("x,y\n1,2\n2,3\n", "z=1", "unknown line input 'z'"),
        ("x,y\n1,2\n2,3\n", "a=1 --bounds a=2,3", "first guess of a"),
        ("x,y\n1,2\n2,3\n", "a=1 --bounds a=2", "a low and a high"),
        ("x,y\n1,2\n2,3\n", "a=1 --sigma y=-1", "must be positive"),
        ("x,y\n1,2\n2,3\n", "a=1 --sigma y=1 b=1", "b is no column"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, table, words, cause):
    Path("rig.csv").write_text(table)
    Path("own.py").write_text('def line(x, a, b=0.0, idle=0.0):\n    return {"y": a * x + b}\n')
    status, out, err = cli(
        "fit", "own.py:line", "rig.csv", "-o", "f.nc", "--plot", "f.png", "--parameter", *words.split()
    )
    assert (status, out, err.count("\n"), cause in err, list(Path().glob("f.*"))) == (2, "", 1, True, []), err


def test_a_fit_as_a_sample_axis_gives_the_band_that_its_covariance_does():
    found = hxsweep.fit(nusselt, RIG, GUESS)
    (c, m), re = found.estimate.values, np.array([5e3, 4e4, 2e5])
    slopes = np.array([1 / c + 0 * re, np.log(re)])
    expected = np.sqrt(np.einsum("ik,ij,jk->k", slopes, found.covariance, slopes))
    cube = hxsweep.sweep(nusselt, {"re": re, "draw": {"samples": 4096, "fit": found}})
    assert found.correlation[0, 1] < -0.99
    np.testing.assert_allclose(np.log(cube.nu).std("draw"), expected, rtol=0.01)
    np.testing.assert_allclose(cube.nu.mean("draw"), c * re**m, rtol=2e-4)


def test_the_wilson_config_recovers_the_constants_of_its_made_up_rig(cli):
    shutil.copytree(CONFIGS / "wilson", "wilson")
    text = (CONFIGS / "wilson.toml").read_text()
    Path("inline.toml").write_text(text)
    start, end = text.index("[grid.draw.fit]"), text.index("[fixed]")
    Path("stored.toml").write_text(f'{text[:start]}fit = "fit.nc"\n{text[end:]}')
    assert cli("fit", "inline.toml", "-o", "fit.nc", "--plot", "fit.svg")[::2] == (0, "")
    assert "residuals" in Path("fit.svg").read_text()
    cube = hxsweep.run("inline.toml", "tube.zarr")
    for name, truth in {"c": 0.024, "m": 0.8, "r_outer": 1.1e-4}.items():
        assert abs(cube[name].mean() - truth) < cube[name].std()
    assert (cube.spread / cube.ua.mean("draw")).sel(flow=0.3).max() < 0.003
    assert cli("run", "stored.toml", "--store", "tube.zarr").status == cli("verify", "tube.zarr").status == 0
