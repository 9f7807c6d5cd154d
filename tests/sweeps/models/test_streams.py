"""The names of streams' fluids, and their tables."""

import numpy as np
import pytest
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI

from graphs import compiled
from hxkernels._graph import Table
from hxkernels._maths.piecewise import Path, Piecewise, least_difference
from hxsweep import InputError
from hxsweep._fluids import isobar_tables
from hxsweep._fluids.piecewise_fit import Curve, fitted, tables
from hxsweep._fluids.streams import stream_at, stream_fluid
from nan_reasons import reasons

CRITICAL = PropsSI("pcrit", "CO2")


@pytest.mark.parametrize(
    ("typed", "standard"),
    [
        ("co2", "CarbonDioxide"),
        ("HEOS::Water", "Water"),
        ("R407C.mix", "R407C"),
        ("air", "Air"),
        ("air.mix", "Air.mix"),
        ("incomp::water", "INCOMP::Water"),
        ("T66", "INCOMP::T66"),
        ("meg 30 %", "INCOMP::MEG-30%"),
        ("INCOMP::MPG[0.355]", "INCOMP::MPG-35.5%"),
        ("INCOMP::MEG-0%", "INCOMP::MEG-0%"),
    ],
)
def test_spellings(typed, standard):
    assert stream_fluid(typed) == stream_fluid(standard) == standard


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("REFPROP::Water", "only HEOS:: and INCOMP::"),
        ("BICUBIC&HEOS::Water", "only HEOS:: and INCOMP::"),
        ("REFPROP-Water", "unknown fluid"),
        ("INCOMP::../T66", "unknown incompressible"),
        ("INCOMP::MEG", "from 0 to 60 % by mass"),
        ("INCOMP::AEG-70%", "from 10 to 60 % by volume"),
        ("INCOMP::T66-5%", "takes no concentration"),
        ("R32&R125", "give each component its share"),
    ],
)
def test_names_that_are_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        stream_fluid(typed)


def read(fluid, pressure, temperatures):
    def both(pressure, t):
        return stream_at(fluid, pressure).enthalpy(t), stream_at(fluid, pressure).density(t)

    return compiled(both, pressure, temperatures)


@pytest.mark.parametrize("pressure", [7.3e6, CRITICAL * (1 - 1e-6), CRITICAL, CRITICAL * (1 + 1e-6), 7.6e6])
def test_states_near_the_critical_point_obey_the_equation_of_state(pressure):
    temperatures = 304.1282 + np.outer([-1, 1], np.geomspace(1e-4, 80, 40)).ravel()
    enthalpy, density = read("CO2", pressure, temperatures)
    np.testing.assert_allclose(PropsSI("P", "T", temperatures, "D", density, "CO2"), pressure, rtol=1e-6)
    np.testing.assert_allclose(PropsSI("H", "T", temperatures, "D", density, "CO2"), enthalpy, atol=0.2)


@pytest.mark.parametrize("fluid", ["Water", "Air", "INCOMP::MEG-30%", "INCOMP::AEG-30%"])
def test_a_small_change_of_temperature_keeps_its_digits(fluid):
    enthalpy, density = read(fluid, 2e5, [300 - 1e-5, 300 + 1e-5])
    wider = np.diff(PropsSI("H", "T", [299.99, 300.01], "P", 2e5, fluid)) / 0.02
    np.testing.assert_allclose(np.diff(enthalpy) / 2e-5, wider, rtol=1e-6)
    np.testing.assert_allclose(density, PropsSI("D", "T", 300, "P", 2e5, fluid), rtol=1e-7)


def test_a_blend_boils_where_coolprop_needs_its_envelope():
    state = CoolProp.AbstractState("HEOS", "R410A.mix")
    state.build_phase_envelope("")
    for temperature in 316, 330, 340:
        state.update(CoolProp.QT_INPUTS, 0, temperature)
        (found,) = compiled(lambda p: stream_at("R410A", p).saturated(0.0), state.p())
        assert found == pytest.approx(state.hmass(), abs=0.1)


@pytest.mark.parametrize(
    ("fluid", "pressure"),
    [("R410A.mix", 2426516), ("R454B.mix", 1380451), ("R457C.mix", 3597895), ("Water", 2.206352e7)],
)
def test_a_liquid_is_on_the_true_branch_of_its_equation_of_state(fluid, pressure):
    state = CoolProp.AbstractState("HEOS", fluid)
    state.specify_phase(CoolProp.iphase_liquid)
    state.update(CoolProp.PT_INPUTS, pressure, 280)
    enthalpy, density = read(fluid, pressure, [280])
    np.testing.assert_allclose([enthalpy[0], density[0]], [state.hmass(), state.rhomass()], rtol=1e-7)


def test_water_condenses_from_a_flue_gas():
    flue = "Nitrogen[0.7]&CarbonDioxide[0.1]&Water[0.2]"
    enthalpy, _ = read(flue, 1e5, [300, 400])
    dry = [PropsSI("Hmolar", "T", [300, 400], "P", 1e5, each) for each in ("Nitrogen", "CO2")]
    left = 0.8 / (1e5 / PropsSI("P", "T", 300, "Q", 1, "Water") - 1)  # moles of vapour, by Dalton's law
    steam, vapour = PropsSI("Hmolar", "T", [400, 300], "P", [2e4, 3e3], "Water")
    water = 0.2 * steam - left * vapour - (0.2 - left) * PropsSI("Hmolar", "T", 300, "P", 1e5, "Water")
    per_mole = np.diff(enthalpy) * PropsSI("M", flue)
    np.testing.assert_allclose(per_mole, [0.7, 0.1] @ np.diff(dry) + water, rtol=2e-3)


def test_water_is_liquid_down_to_its_melting_line():
    enthalpy, _ = read("Water", 3e5, [273.1, 273.15])
    assert reasons(enthalpy) == {"the fluid is frozen, or colder than CoolProp's data go"}
    assert enthalpy[1] == pytest.approx(PropsSI("H", "T", 273.15, "P", 3e5, "Water"), abs=1e-3)


def test_tables_come_back_from_the_disk_and_are_remade_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("HXSWEEP_CACHE_DIR", str(tmp_path))
    made, make = [], isobar_tables._tabulated
    monkeypatch.setattr(isobar_tables, "_tabulated", lambda *state: made.append(state) or make(*state))
    uncached = isobar_tables._remembered.__wrapped__
    first, again = uncached("Argon", 1.25e5), uncached("Argon", 1.25e5)
    assert len(made) == 1
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-8])
    for other in again, uncached("Argon", 1.25e5):
        np.testing.assert_array_equal(np.concatenate(other), np.concatenate(first))
    assert len(made) == 2


def test_a_fitted_curve_meets_its_bound_and_its_least_value_is_found():
    def function(x):
        return np.cos(5 * x) + np.sqrt(abs(x - 1))

    curves = [Curve(0, 1, lambda x, y: 1e-9)]
    (table,) = tables(fitted(lambda x: (x, function(x)), [0, 1, 3], curves, 1e-12), curves)
    curve, x = Piecewise(Table(table)), np.linspace(0, 3, 300_001)
    np.testing.assert_allclose(compiled(curve, x), function(x), rtol=0, atol=2e-9)
    zero = Path(curve, 0.0, 0.0, scale=0.0)
    least, place = compiled(lambda first: least_difference(Path(curve, first, 3.0), zero), [0.0, 1.5])
    np.testing.assert_allclose(least, [function(x).min(), function(x[150_000:]).min()], atol=1e-8)
    assert 3 * place[0] == pytest.approx(x[function(x).argmin()], abs=1e-4)
