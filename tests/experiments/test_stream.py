import math

import numpy as np
import pytest
from scipy import special, stats
from support import assert_rate

from experiments._engine.stream import Stream, _layer_edges


def test_each_lane_is_numpys_sfc64():
    stream, lanes = Stream("lanes"), []
    for words in stream._words.reshape(4, 8).T.copy():
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": words}}
        lanes.append(generator.random_raw(50) % 2**52 / 2**52)
    np.testing.assert_array_equal(np.vstack([stream.random((20, 8)), stream.random((30, 8))]).T, lanes)


def test_the_last_layer_of_the_ziggurat_has_the_area_of_the_first():
    edges = _layer_edges()[:1025]
    base = edges[0] * math.exp(-(edges[1] ** 2) / 2)
    assert edges[-2] * (1 - math.exp(-(edges[-2] ** 2) / 2)) == pytest.approx(base, rel=1e-9)


def test_gaussian_draws_have_the_right_body_and_far_tails():
    stream, cuts = Stream("tails"), np.array([3.5, 4.0388, 4.3, 4.6, 5.0])
    body = stream.standard_normal((4_000_000,))
    assert stats.chisquare(np.bincount((special.ndtr(body) * 2000).astype(int))).pvalue > 1e-5
    assert abs(np.corrcoef(body[1:], body[:-1])[0, 1]) < 4.5 / 2000
    tails = np.concatenate(
        [x[np.abs(x) > 3.5] for x in (stream.standard_normal((100_000,)) for _ in range(1000))]
    )
    for cut in cuts:
        assert_rate(np.sum(tails > cut), 10**8, special.ndtr(-cut))
        assert_rate(np.sum(tails < -cut), 10**8, special.ndtr(-cut))


def test_numbers_follow_from_the_key_alone():
    first, again, other = (Stream(*key).standard_normal((7,)) for key in ([1, "a"], [1, "a"], [1, "b"]))
    assert (first == again).all() and not np.isin(first, other).any()
