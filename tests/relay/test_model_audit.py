"""A user's scheme that uses more power or more slots than the model allows is told so."""

import warnings

import numpy as np
import pytest
from support import GAINS, QUIET, SIMULATED_SCHEMES, printed

import channel
import experiments
import lattice
import relay

CODE = lattice.nested("E8", 4)
FADING = channel.Fading(10, 10, 0, 0, 6, law="rayleigh")


class Relaying(relay.Scheme):
    """Compute-and-forward, with the second slot left to ``second_slot``."""

    analytic = "cof"

    def plan(self, setup, choice):
        self.for_k = relay.Receiver.for_equation(choice.k, setup.snr, choice.users * setup.links.to_relay)
        self.for_t = relay.Receiver.for_equation(choice.t, setup.snr, choice.users * setup.links.direct)
        self.for_link = relay.Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)

    def second_slot(self, modem, signal):
        return modem.forward(signal)

    def deliver(self, modem, heard):
        digits, dither = modem.compute(self.for_k, [heard.at_relay], heard.dithers), modem.dither()
        second_slot = self.second_slot(modem, modem.transmit(digits, dither, self.choice.relay))
        with_k = modem.compute(self.for_link, [second_slot], [dither])
        with_t = modem.compute(self.for_t, [heard.at_destination], heard.dithers)
        return relay.Delivery(modem.solve(self.choice.k, self.choice.t, with_k, with_t))


class Loud(Relaying):
    def second_slot(self, modem, signal):
        return modem.forward(10 * signal) / 10


class SlightlyLoud(Relaying):
    def second_slot(self, modem, signal):
        return modem.forward(1.1 * signal) / 1.1


class LoudInOneFrame(Relaying):
    def second_slot(self, modem, signal):
        gain = np.where(np.arange(modem.frames) == 0, 5, 0.5)[:, None]
        return modem.forward(gain * signal) / gain


class Repeating(Relaying):
    def second_slot(self, modem, signal):
        return np.mean([modem.forward(signal) for _ in range(8)], axis=0)


class UsersToo(Relaying):
    def second_slot(self, modem, signal):
        modem.users_send(np.array([[0.0, 3.0]]))
        return modem.forward(signal)


class LoudUsers(Relaying):
    def plan(self, setup, choice):
        self.choice = choice._replace(users=4 * choice.users)
        super().plan(setup, self.choice)


class InTwoHalves(Relaying):
    def second_slot(self, modem, signal):
        first = np.arange(modem.code.dim) < 4
        return np.where(first, modem.forward(signal * first), modem.forward(signal * ~first))


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (Loud, r"the relay sends the power (99|10\d)"),
        (SlightlyLoud, r"the relay sends the power 1\.2"),
        (LoudInOneFrame, "the relay is far past its limit of 1 P in"),
        (Repeating, r"100.00% of the frames take more than 2 slots \(9 on average\)"),
        (UsersToo, r"\(3 on average\); B in slot 2 sends the power (8\.9|9)"),
        (LoudUsers, "B sends the power"),
    ],
)
def test_a_breach_is_measured_and_named(scheme, words):
    with pytest.warns(UserWarning, match=f"{scheme.__name__} breaks the model: .*{words}"):
        (row,) = experiments.ber(scheme, CODE, GAINS, 14, power="full", max_frames=4000, **QUIET)
    assert row["frames"] == 4000
    assert row["breaks_model"]
    assert not [name for name in row if name.startswith("_")]


@pytest.mark.parametrize("scheme", [Loud, Repeating])
@pytest.mark.parametrize(
    "run",
    [
        lambda scheme: experiments.ber(scheme, CODE, FADING, 14, max_frames=200, **QUIET),
        lambda scheme: experiments.ber(
            scheme, CODE, GAINS, 18, sampling="importance", max_frames=64, **QUIET
        ),
        lambda scheme: experiments.throughput(scheme, "E8", FADING, 20, max_frames=200, **QUIET),
        lambda scheme: experiments.gap(scheme, CODE, GAINS, 0.2, max_errors=20, design="rate", **QUIET),
        lambda scheme: relay.send(scheme, CODE, GAINS, 14, [0] * 8, [1] * 8),
        lambda scheme: experiments.ber(relay.Selection(scheme()), CODE, FADING, 14, max_frames=50, **QUIET),
    ],
)
def test_every_way_to_run_a_scheme_warns(scheme, run):
    with pytest.warns(UserWarning, match="breaks the model"):
        run(scheme)


def test_the_limit_is_the_users_own():
    with warnings.catch_warnings(action="error"):
        experiments.ber(Relaying, CODE, GAINS, 14, limits=(1, 1, 50), max_frames=500, **QUIET)
    with pytest.warns(UserWarning, match="past its limit of 0.01 P"):
        experiments.ber(Loud, CODE, GAINS, 14, limits=(1, 1, 0.01), max_frames=500, **QUIET)


def test_a_breach_stays_with_the_stored_results(tmp_path):
    with pytest.warns(UserWarning, match="breaks the model"):
        experiments.ber(Repeating, CODE, GAINS, 14, max_frames=100, out=tmp_path, **QUIET)
    assert "Warning: the scheme Repeating breaks the model" in printed(f"merge {tmp_path}")


@pytest.mark.parametrize("name", SIMULATED_SCHEMES)
@pytest.mark.parametrize("gains", [FADING, [1 + 1j, 1, 0.5j, 2, 1.5]])
def test_a_copy_of_a_built_in_scheme_keeps_to_the_model(name, gains):
    copy = type("Copy", (type(relay.get_scheme(name)),), {})
    with warnings.catch_warnings(action="error"):
        rows = experiments.ber(copy, CODE, gains, [-5, 20], limits=(0.5, 2, 3), max_frames=1500, **QUIET)
    assert not any("breaks_model" in row for row in rows)


def test_a_slot_may_be_shared_out_and_one_short_frame_raises_no_false_alarm():
    with warnings.catch_warnings(action="error"):
        (row,) = experiments.ber(InTwoHalves, CODE, GAINS, 30, max_frames=500, **QUIET)
        for seed in range(100):
            relay.send("af", lattice.nested("Z", 2), GAINS, 0, [1], [0], design="rate", seed=seed)
    assert row["frame_errors"] == 0
