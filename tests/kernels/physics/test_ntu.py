"""The ufuncs of `hxkernels.ntu` against ht."""

import ht
import numpy as np

from hxkernels import effectiveness, ntu
from reference_tables import assert_close


def test_every_arrangement_has_an_inverse():
    assert set(ntu.__all__) == set(effectiveness.__all__) - {"in_series"}


def test_ntu_agrees_with_ht():
    assert isinstance(ntu.parallel, np.ufunc)
    assert_close(
        ntu.parallel([0.4, 0.9], 0.5), [ht.NTU_from_effectiveness(0.4, 0.5, "parallel"), np.nan], 1e-13
    )
    mixed = [ht.NTU_from_effectiveness(0.6, 0.5, f"crossflow, mixed {which}") for which in ("Cmin", "Cmax")]
    assert_close(ntu.crossflow_hot_mixed(0.6, 0.5, [0, 1]), mixed, 1e-13)
    heat = ht.temperature_effectiveness_TEMA_G(0.5, 1.7, 1)
    assert_close(ntu.tema_g1([heat, 1.0], 0.5, 0), [1.7, np.nan], 1e-10)
