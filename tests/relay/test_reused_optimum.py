"""Under fading, a plan may come from the search for the bound. It must be as good as a search of its own."""

import numpy as np
import pytest
from support import plan_of

import lattice
import relay
from relay._internal import Scenario
from relay._planning.planners import LargestRate


@pytest.mark.parametrize("q", [2, 3, 5, 6, 7])
@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("name", ["cof", "st-cod-ideal", "cod-ideal"])
def test_a_reused_plan_can_be_solved_and_has_the_largest_rate(name, field, q):
    gains = np.random.default_rng(0).normal(size=(300, 5 * (1 + (field is complex)))).view(field) * [
        20,
        20,
        5,
        1,
        8,
    ]
    scheme, code = relay.get_scheme(name), lattice.nested("Z2", q)
    searched = plan_of(name, code, gains, Scenario(10))
    reused = LargestRate(relay.optimize(scheme.analytic, gains, 10)).plan(scheme, searched.setup)
    assert code.solve(reused.scheme.choice.equations, np.zeros((2, 2), int))[1].all()
    ours, best = (np.maximum(plan.scheme.for_k.noise, plan.scheme.for_t.noise) for plan in (reused, searched))
    assert (np.log2(ours / best) / 4 <= (0.005 if field is complex else 1e-6))[best < 1].all()
