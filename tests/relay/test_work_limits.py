"""No search runs without end: signals reach it, and it warns if it stops at a work limit."""

import signal
import warnings

import numpy as np
import pytest

import relay

GAINS = np.array([1 + 0.5j, -0.4 + 1.1j, 0.9 - 0.2j, 0.3 + 1.7j, 1.0])


class StopError(Exception):
    pass


def many(gains, count):
    return np.tile(gains, (count, 1))


#: Each search is one call of a kernel, with a size that is 1 for a rehearsal.
LONG_SEARCHES = {
    "one hard channel": lambda size: relay.optimize(
        "cof", [1, 1, 1, -1, 1], 139 if size > 1 else 0, moduli=4
    ),
    "real batch": lambda size: relay.optimize("cod", many(GAINS.real, 300 * size), 100),
    "complex batch": lambda size: relay.optimize("cof", many(GAINS, size), 80),
    "real binning": lambda size: relay.optimize("cof-bin", many([1.3, 0.9, 0.7, 1.6, 0], size), 130),
    "complex binning": lambda size: relay.optimize("cof-bin", many(GAINS, size), 70),
    "random codes": lambda size: relay.optimize("af", many([9, 1, 1, 0.1, 1], 300 * size), 20),
    "16 users": lambda size: relay.best_equations(many(np.sqrt(np.arange(2, 18)), 3 * size)[:, None], 60, 16),
}


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("name", LONG_SEARCHES)
def test_a_signal_handler_runs_within_a_search_and_can_stop_it(name):
    """Signals that wait are merged. So five runs of a handler at one instruction were inside that call."""
    search, places = LONG_SEARCHES[name], []

    def handler(number, frame):
        places.append((frame, frame.f_lasti))
        if places[-5:] == places[-1:] * 5:
            raise StopError

    before = search(1)
    previous = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3, 1e-3)
    try:
        with pytest.raises(StopError):
            search(10_000 if "binning" in name else 3000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert repr(search(1)) == repr(before)


def test_a_search_that_reaches_its_work_limit_warns_and_gives_a_rate_that_can_be_reached():
    gains, options = [1, 1, 1, 1, 0], {"t": (0, 1)}
    with pytest.warns(UserWarning, match="work limit"):
        best = relay.optimize("cof-bin", gains, 139.9, **options)
    fixed = relay.optimize(
        "cof-bin", np.multiply(gains, [*best.beta[:2]] * 2 + [1]), 139.9, k=best.k, power="full", **options
    )
    assert best.rate == pytest.approx(fixed.rate) and best.rate > 0


@pytest.mark.parametrize("link", [0, 1e-4, 1e-2])
@pytest.mark.parametrize("snr_db", [70, 130])
@pytest.mark.parametrize("gains", [GAINS, GAINS.real], ids=["complex", "real"])
def test_binning_on_a_weak_link_ends_without_a_warning(gains, snr_db, link):
    gains = gains * [1, 1, 1, 1, link * 10 ** (3.5 - snr_db / 20)]
    with warnings.catch_warnings(action="error"):
        plain, full, binned, bound = (
            relay.optimize(name, gains, snr_db, power=power).rate
            for name, power in [
                ("cof", "optimal"),
                ("cof-bin", "full"),
                ("cof-bin", "optimal"),
                ("cutset", "full"),
            ]
        )
    assert max(plain, full) <= binned <= bound


def test_the_search_ends_where_one_user_is_barely_heard_and_the_other_is_strong():
    """At best B is decoded alone at the destination. Nearly every k is as good as any other."""
    gains = np.array([3e5, 0, 1.4e5j, 0.25, 1.4e5])
    with warnings.catch_warnings(action="ignore"):
        rate = relay.optimize("cof", gains, 0).rate
    assert rate == pytest.approx(np.log2(1 + 0.25**2) / 4, abs=0.005)
