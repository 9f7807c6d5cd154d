"""Seeded states against CoolProp, crowded towards the dome and the critical point."""

from contextlib import suppress

import CoolProp.CoolProp as CP
import numpy as np
import pytest

from graphs import compiled
from hxsweep._fluids.names import parse
from hxsweep._fluids.properties import Fluid

BLENDS = [f"{name}.mix" for name in ("R404A", "R407C", "R410A", "R448A", "R454B", "R513A", "Air")]
BLENDS += ["CO2[0.3]&Propane[0.7]", "Water[0.5]&Ethanol[0.5]", "R32[0.5]&R1234ze(E)[0.5]"]
BRINES = [
    f"INCOMP::{name}" for name in ("MEG-30%", "MPG[0.4]", "MCA-20%", "AEG-40%", "LiBr-50%", "T66", "S800")
]
EVERY = [*sorted(CP.get_global_param_string("FluidsList").split(",")), *BLENDS, *BRINES]
KEYS = ("P", "T", "Hmass", "Smass", "Dmass", "Umass", "Q")
OTHERS = ("Cpmass", "Cvmass", "speed_of_sound", "viscosity", "conductivity", "surface_tension")


def drawn(name, count):
    """Columns of properties, NaN where CoolProp has none."""
    recipe, rng, rows = parse(name), np.random.default_rng(list(name.encode())), []
    state = recipe.new_state()
    # Deuterium's melting line lies above its triple point, and CoolProp does not always check it.
    coldest, hottest = (1.06 if "Deuterium" in name else 1.001) * state.Tmin(), state.Tmax()
    for k in range(count):
        with suppress(ValueError):
            if recipe.is_incompressible:
                state.update(CP.PT_INPUTS, 10 ** rng.uniform(4, 7), rng.uniform(coldest, hottest))
            else:
                _update(state, recipe.is_mixture, k % 4, rng)
                if state.Q() < 0 and state.rhomass() > 2 * state.rhomass_reducing() and _is_false_root(state):
                    continue
            row = dict.fromkeys((*KEYS, *OTHERS), np.nan)
            for key in row:
                with suppress(ValueError):
                    row[key] = state.keyed_output(CP.get_parameter_index(key))
            if coldest <= row["T"] <= hottest and (recipe.is_incompressible or 10 < row["P"] <= state.pmax()):
                rows.append(row)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _is_false_root(state):
    """Beside R22's critical point, CoolProp's flash can end on a liquid with far more energy than a gas."""
    return state.umass() - state.umass_idealgas() > 10 * state.p() / state.rhomass()


def _update(state, is_mixture, kind, rng):
    """Anywhere; in the dome or on its edge; beside it; or near the critical point."""
    critical = state.T_reducing() if is_mixture else state.T_critical()
    # CoolProp's flash of a mixture cannot be trusted near its critical point, nor far below freezing.
    coldest, top = (0.65 * critical, 0.92 * critical) if is_mixture else (state.Tmin(), critical)
    nearest = -2.3 if state.fluid_names() == ["Air"] or state.fluid_names() == ["SES36"] else -7
    t = top * (1 - 10 ** rng.uniform(nearest, -1.5)) if kind == 3 else rng.uniform(coldest, 0.99 * top)
    side = rng.integers(2)
    state.update(CP.QT_INPUTS, side, t)
    p = state.p()
    if kind == 0:
        highest = np.log(2e7 if is_mixture else state.pmax())
        state.update(
            CP.PT_INPUTS, np.exp(rng.uniform(np.log(1e3), highest)), rng.uniform(coldest, state.Tmax())
        )
    elif kind == 1:
        state.update(CP.PQ_INPUTS, p, rng.choice([side, rng.random()]))
    else:
        above = 1 + (kind == 3 and not is_mixture) * rng.integers(2) * 10 ** rng.uniform(-3, -0.5)
        state.update(CP.PT_INPUTS, p * above, t * (1 + (2 * side - 1) * 10 ** rng.uniform(-5, -1.5)))


def read(name, given, columns, outputs):
    def properties(*values):
        state = Fluid.named([name]).state(dict(zip(given, values, strict=True)))
        return tuple(map(state.read, outputs))

    return dict(zip(outputs, compiled(properties, *(columns[key] for key in given)), strict=True))


def check(name, count, others=OTHERS):
    known = drawn(name, count)
    is_wet = (known["Q"] >= 0) & (known["Q"] <= 1)
    found = read(name, ("P", "Hmass"), known, (*KEYS, *others, "in_range"))
    # States that are flagged count too, but for those at the critical point.
    counts = (found["in_range"] == 1) | parse(name).is_mixture | parse(name).is_incompressible
    floors = {"Hmass": 0.1 * np.ptp(known["Hmass"]), "Smass": 0.1 * np.ptp(known["Smass"]), "Q": 1.0}
    floors["Umass"] = floors["Hmass"]

    def assert_near(found, key, rtol, where):
        with np.errstate(invalid="ignore"):  # an incompressible's quality is infinite
            error = abs(found[key] - known[key]) / np.maximum(abs(known[key]), floors.get(key, 0))
        wrong = ~(error <= rtol) & where & counts & np.isfinite(known[key])
        assert not wrong.any(), (key, error[wrong], {each: known[each][wrong] for each in "PTQ"})

    for key in KEYS:
        assert_near(found, key, 1e-6, True)
    for key in others:
        is_two = (known["Q"] > 0) & (known["Q"] < 1)
        assert_near(found, key, 1e-4, (is_wet if key == "surface_tension" else ~is_two) & (known[key] > 0))

    is_one = ~is_wet & (known["T"] > 295 if "Water" in name else True)  # colder, one density has two states
    pairs = {("P", "T"): ~is_wet, ("P", "Smass"): True, ("P", "Dmass"): is_one | is_wet}
    if parse(name).is_incompressible:
        del pairs["P", "Dmass"]
    else:
        pairs |= {("P", "Q"): is_wet, ("T", "Q"): is_wet}
    for given, where in pairs.items():
        again = read(name, given, known, ("P", "Hmass"))
        assert_near(again, "P", 1e-6, where)
        assert_near(again, "Hmass", 1e-6, where)
        if "P" in given:  # the way there and back loses nothing but rounding
            back = read(name, given, found, ("Hmass",))
            assert_near(back, "Hmass", 2e-8, where)


@pytest.mark.parametrize("name", ["Propane", "R410A", "INCOMP::MEG-30%"])
def test_a_sample(name):
    check(name, 24)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", EVERY)
def test_every_fluid(name):
    check(name, 120, OTHERS[:3] if name in BLENDS else OTHERS)
