import numpy as np
import pytest

import relay
from relay._rates.optimum import unchanged_by


@pytest.mark.parametrize("modulus", [2, 3, 5, 6, 7])
@pytest.mark.parametrize("scheme", ["cof", "st-cod", "cod"])
def test_a_search_without_moduli_is_reused_only_where_no_bit_would_differ(scheme, modulus):
    gains = np.random.default_rng(0).normal(size=(20_000, 5)) * [20, 20, 5, 1, 8]
    free, coded = (relay.optimize(scheme, gains, 15, moduli=moduli) for moduli in (None, modulus))
    rows = unchanged_by(modulus, free)
    assert rows.mean() > 0.3 or modulus == 7
    for name in ("beta", "k", "t"):
        assert np.array_equal(getattr(free, name)[rows], getattr(coded, name)[rows])
