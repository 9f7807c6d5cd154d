"""Published correlations, unchanged, against a plain loop over the same functions."""

import fluids
import ht
import pytest

import hxsweep
from library_examples import examples, moist_air_examples, swept

LIBRARIES = {"ht": lambda: examples(ht), "fluids": lambda: examples(fluids), "psychrolib": moist_air_examples}


def share_compiled(cases):
    outcomes = {function.__name__: swept(function, given) for function, given in cases}
    assert not {name: wrong for name, (_, wrong) in outcomes.items() if wrong}
    slow = {name: how for name, (how, _) in outcomes.items() if how != "compiled"}
    print(f"{len(outcomes) - len(slow)} of {len(outcomes)} compile. The others: {slow}")
    return 1 - len(slow) / len(outcomes)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_sample_of_a_library_compiles_and_is_right(library):
    assert share_compiled(list(LIBRARIES[library]())[::12]) == 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_whole_library_compiles_and_is_right(library):
    assert share_compiled(LIBRARIES[library]()) >= 0.97


@pytest.mark.filterwarnings("error::hxsweep.InputWarning")
def test_a_library_is_followed_through_numbas_wrappers():
    import psychrolib

    psychrolib.SetUnitSystem(psychrolib.SI)
    got = hxsweep.evaluate(lambda t: psychrolib.GetSatAirEnthalpy(t, 101325.0), t=[25, 1000])["result"]
    assert got[0] == pytest.approx(76504, rel=0.01)  # ASHRAE Fundamentals, chapter 1, table 2
    assert got[1] != got[1]
