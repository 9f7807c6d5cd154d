"""The text of a fluid."""

import CoolProp.CoolProp as coolprop
import numpy as np
import pytest

from hxsweep._fluids.names import parse
from hxsweep._fluids.spellings import stream_fluid, working_fluid
from hxsweep._messages.errors import InputError

R454C = "R32[0.215]&R1234yf[0.785] by mass"


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        (" r-134A", "R134a"),
        ("r407c.MIX", "R407C"),
        ("co2 & propane", "CarbonDioxide&n-Propane"),
        ("HEOS::R32[.5]&R125[5e-1]", "R32[0.5]&R125[0.5]"),
        ("R32[50 %] & R125[50 %], by mole", "R32[0.5]&R125[0.5]"),
        ("r32[21.5]&r1234yf[78.5] By Weight", R454C),
        ("R-32/R-1234yf (21.5/78.5) by mass", R454C),
        ("R32/R1234ze(E) (30/70) mass", "R32[0.3]&R1234ze(E)[0.7] by mass"),
        ("R32[0.333]&R125[0.333]&R134a[0.333]", "R32[0.333]&R125[0.333]&R134a[0.333]"),
        ("R32[0]&R125[1] by mass", "R125"),
    ],
)
def test_spellings(text, canonical):
    assert working_fluid(text) == working_fluid(canonical) == canonical


@pytest.mark.parametrize(
    ("text", "blend"), [(R454C, "R454C"), ("R32/R125/R134a (23/25/52) by mass", "R407C")]
)
def test_a_data_sheets_recipe_is_the_named_blend(text, blend):
    expected = coolprop.AbstractState("HEOS", f"{blend}.mix").get_mole_fractions()
    assert parse(text).new_state().get_mole_fractions() == pytest.approx(expected, abs=1e-5)


def test_brackets_alone_are_mole_fractions():
    assert parse("R32[0.2]&R125[0.3]&R134a[0.5]").new_state().get_mole_fractions() == [0.2, 0.3, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R134", "did you mean 'R134a'"),
        ("R12&", "unknown fluid ''"),
        ("SES36", "unknown fluid"),
        ("R12&R12", "different pure fluids"),
        ("R407C&R32", "different pure fluids"),
        ("R32&R125&R134a", "give each component its share"),
        ("R32&R125 by mass", "give each component its share"),
        ("R32[0.5]&R125", "give each component its share"),
        ("R32[-0.5]&R125[1.5]", "as a number"),
        ("R32[nan]&R125[0,5]", "as a number"),
        ("R32/R125/R134a (50/50) by mass", "give each component its share"),
        ("R32[0.5]&R125[0.6]", "add up to 1.1, not 1"),
        ("R32[0.5%]&R125[0.5%] by mass", "add up to 1.0, not 100"),
        ("R32[50]&R125[50]", "'by mass'"),
        ("R32/R125 (0.5/0.5)", "'by mass'"),
        ("Water&R114", "lacks the data to mix"),
        ("R401A", "lacks the data to mix R124 with R22"),
        ("R32&" * 30, "21 components"),
        ("R" * 10**6, "1000 characters"),
    ],
    ids=lambda each: each[:40],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match="fluid '") as refusal:
        working_fluid(text)
    assert cause in str(refusal.value)


def test_coolprop_gets_only_names_from_its_own_lists(monkeypatch):
    known = set(coolprop.get_global_param_string("FluidsList").split(","))
    known |= set(coolprop.get_global_param_string("predefined_mixtures").split(","))
    asked, create = [], coolprop.AbstractState
    monkeypatch.setattr(coolprop, "AbstractState", lambda *names: asked.append(names) or create(*names))
    words = ["R32", "R125", "R410A", "&", "[0.5]", "[50%]", " by mass", "/", "(50/50)", ".mix", ".fld", "?{}"]
    words += ["REFPROP::", "REFPROP-", "BICUBIC&HEOS::", "HEOS::", "../", "\0"]
    random = np.random.default_rng(0)
    for _ in range(1500):
        text = "".join(words[k] for k in random.integers(len(words), size=random.integers(1, 5)))
        try:
            canonical = working_fluid(text)
        except InputError:
            continue
        assert working_fluid(canonical) == canonical
    assert asked and all(backend == "HEOS" and set(names.split("&")) <= known for backend, names in asked)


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
        ("MEG-50% by mass", "INCOMP::MEG-50%"),
        ("AEG 50 % by volume", "INCOMP::AEG-50%"),
    ],
)
def test_spellings_of_streams(typed, standard):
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
        ("MEG-50% by volume", "by volume, write 'INCOMP::AEG-50%'"),
        ("HumidAir", "write moist air as a mixture"),
        ("R32&R125", "give each component its share"),
    ],
)
def test_names_that_are_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        stream_fluid(typed)
