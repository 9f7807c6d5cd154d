"""Fluids' tables, as streams read them, and their cache."""

import numpy as np
import pytest
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI

from graphs import compiled
from hxsweep._fluids.mixed import Mixed
from hxsweep._fluids.names import parse
from hxsweep._fluids.saved import Saved
from hxsweep._fluids.tables import stream_at
from nan_reasons import reasons

CRITICAL = PropsSI("pcrit", "CO2")


def zero_of(fluid):
    """The enthalpy from which the tables count: the ideal gas's at 400 K."""
    if fluid.startswith("INCOMP"):
        return 0.0
    state = CoolProp.AbstractState("HEOS", fluid)
    state.specify_phase(CoolProp.iphase_gas)
    state.update(CoolProp.DmolarT_INPUTS, 1e-6, 400)
    return state.hmass()


def read(fluid, pressure, temperatures):
    def both(pressure, t):
        return stream_at(fluid, pressure).enthalpy(t), stream_at(fluid, pressure).density(t)

    return compiled(both, pressure, temperatures)


@pytest.mark.parametrize("pressure", [7.3e6, CRITICAL * (1 - 1e-6), CRITICAL, CRITICAL * (1 + 1e-6), 7.6e6])
def test_states_near_the_critical_point_obey_the_equation_of_state(pressure):
    temperatures = 304.1282 + np.outer([-1, 1], np.geomspace(1e-4, 80, 40)).ravel()
    enthalpy, density = read("CO2", pressure, temperatures)
    np.testing.assert_allclose(PropsSI("P", "T", temperatures, "D", density, "CO2"), pressure, rtol=1e-6)
    expected = PropsSI("H", "T", temperatures, "D", density, "CO2") - zero_of("CO2")
    np.testing.assert_allclose(enthalpy, expected, atol=0.2)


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
        assert found + zero_of("R410A.mix") == pytest.approx(state.hmass(), abs=0.1)


@pytest.mark.parametrize(
    ("fluid", "pressure"),
    [("R410A.mix", 2426516), ("R454B.mix", 1380451), ("R457C.mix", 3597895), ("Water", 2.206352e7)],
)
def test_a_liquid_is_on_the_true_branch_of_its_equation_of_state(fluid, pressure):
    state = CoolProp.AbstractState("HEOS", fluid)
    state.specify_phase(CoolProp.iphase_liquid)
    state.update(CoolProp.PT_INPUTS, pressure, 280)
    enthalpy, density = read(fluid, pressure, [280])
    np.testing.assert_allclose(
        [enthalpy[0] + zero_of(fluid), density[0]], [state.hmass(), state.rhomass()], rtol=1e-7
    )


def test_water_condenses_from_a_flue_gas():
    flue = "Nitrogen[0.7]&CarbonDioxide[0.1]&Water[0.2]"
    enthalpy, _ = read(flue, 1e5, [300, 400])
    dry = [PropsSI("Hmolar", "T", [300, 400], "P", 1e5, each) for each in ("Nitrogen", "CO2")]
    left = 0.8 / (1e5 / PropsSI("P", "T", 300, "Q", 1, "Water") - 1)  # moles of vapour, by Dalton's law
    steam, vapour = PropsSI("Hmolar", "T", [400, 300], "P", [2e4, 3e3], "Water")
    water = 0.2 * steam - left * vapour - (0.2 - left) * PropsSI("Hmolar", "T", 300, "P", 1e5, "Water")
    per_mole = np.diff(enthalpy) * PropsSI("M", flue)
    np.testing.assert_allclose(per_mole, [0.7, 0.1] @ np.diff(dry) + water, rtol=2e-3)


def test_a_dome_is_kept_down_to_where_its_vapour_would_be_a_second_liquid():
    """At 40 bar, CO2 condenses at 278 K."""
    wet, dew = Mixed(parse("Water[0.95]&CO2[0.05]")).dome(np.log(4e6)).ends
    assert 265 < wet.t < PropsSI("T", "P", 4e6, "Q", 1, "CO2") and 0 < wet.vapour < 0.05
    assert dew.t == pytest.approx(PropsSI("T", "P", 0.95 * 4e6, "Q", 1, "Water"), abs=1)  # Dalton's law


def test_water_is_liquid_down_to_its_melting_line():
    enthalpy, _ = read("Water", 3e5, [273.1, 273.15])
    assert reasons(enthalpy) == {"the fluid is frozen, or colder than CoolProp's data go"}
    assert enthalpy[1] + zero_of("Water") == pytest.approx(
        PropsSI("H", "T", 273.15, "P", 3e5, "Water"), abs=1e-3
    )


def test_patches_come_back_from_the_disk_and_are_remade_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("HXSWEEP_CACHE_DIR", str(tmp_path))
    made = []

    def patches(store):
        return [store.kept(str(k), lambda k=k: made.append(k) or [k, np.pi]).tolist() for k in range(3)]

    earlier = Saved("Argon", "identity")  # as a worker that had started before the patches were made
    expected = [[k, np.pi] for k in range(3)]
    assert patches(Saved("Argon", "identity")) == patches(earlier) == expected and made == [0, 1, 2]
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes().replace(b"0:A", b"0:B")[:-8])
    assert patches(Saved("Argon", "identity")) == patches(Saved("Argon", "identity")) == expected
    assert made == [0, 1, 2, 0, 2]


def test_long_work_shows_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HXSWEEP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("hxsweep._fluids.saved.QUIET_SECONDS", 0.0)
    Saved("Argon", "identity").kept("patch", lambda: [1.0])
    assert capsys.readouterr().err.startswith("Tabulating Argon")
