"""The default design is never clearly worse than that of the largest rate, and nor is a selection misled."""

import numpy as np
import pytest
from support import GAINS, QUIET, catching_figures

import channel
import experiments
import lattice
import relay

E8 = lattice.nested("E8", 4)
CUBE_SHAPED = lattice.nested("E8", 4, shaping="Z")
#: At 22 dB on these gains, a search changes the plan of cof.
RISING = [-2.2, 0.5, -0.2, -1.8, -3.6]
DEAF_RELAY = [0.01, 0.01, 1, 2.4, 2]
ComputeAndForward, DecodeAndForward = (type(relay.get_scheme(name)) for name in ("cof", "df"))


class HiddenRelay(relay.Scheme):
    """Compute-and-forward, where only the destination's decisions are ``Receiver`` attributes."""

    analytic = "cof"

    def plan(self, setup, choice):
        self.snr, self.to_relay = setup.snr, choice.users * setup.links.to_relay
        self.for_t = relay.Receiver.for_equation(choice.t, setup.snr, choice.users * setup.links.direct)
        self.for_link = relay.Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)

    def destination(self):
        return self.for_t, self.for_link

    def deliver(self, modem, heard):
        (for_t, for_link), dither = self.destination(), modem.dither()
        for_k = relay.Receiver.for_equation(self.choice.k, self.snr, self.to_relay)
        at_relay = modem.compute(for_k, [heard.at_relay], heard.dithers)
        second_slot = modem.forward(modem.transmit(at_relay, dither, self.choice.relay))
        with_k = modem.compute(for_link, [second_slot], [dither])
        with_t = modem.compute(for_t, [heard.at_destination], heard.dithers)
        return relay.Delivery(modem.solve(self.choice.k, self.choice.t, with_k, with_t), {})


class NoReceivers(HiddenRelay):
    def plan(self, setup, choice):
        super().plan(setup, choice)
        self.pair = vars(self).pop("for_t"), vars(self).pop("for_link")

    def destination(self):
        return self.pair


class OwnDeliver(ComputeAndForward):
    def deliver(self, modem, heard):
        return super().deliver(modem, heard)


class InheritedPrediction(DecodeAndForward):
    def deliver(self, modem, heard):
        return super().deliver(modem, heard)


class OwnSelection(relay.Selection):
    members = (ComputeAndForward(),)

    def deliver(self, modem, heard):
        return super().deliver(modem, heard)


class Predictable(OwnDeliver):
    predictable = True


class OwnPrediction(HiddenRelay):
    def expected_errors(self, setup):
        for_k = relay.Receiver.for_equation(self.choice.k, self.snr, self.to_relay)
        return super().expected_errors(setup) + setup.expected_errors(for_k)


def both_designs(scheme, code, gains, snr_db, frames):
    options = {"max_frames": frames, **QUIET}
    return [experiments.ber(scheme, code, gains, snr_db, design=d, **options)[0] for d in (None, "rate")]


def plan_in(row):
    return [row.get(key) for key in ("beta", "k", "t", "m", "margin", "selected", "frame_errors")]


def test_a_code_shaped_by_a_cube_keeps_the_plan_of_the_largest_rate():
    default, usual = both_designs("st-cod", CUBE_SHAPED, [-2.25, 0.72, -0.35, 2.46, -0.9], 28, 100_000)
    assert plan_in(default) == plan_in(usual) and default["frame_errors"] < 10


@pytest.mark.parametrize(("fine", "shaping"), [("D4", "Z"), ("Z8", "E8"), ("E8", "D4"), ("A3*", None)])
@pytest.mark.parametrize("scheme", ["cof", "cof-bin", "df+direct"])
def test_a_code_without_a_checked_prediction_keeps_the_plan_of_the_largest_rate(scheme, fine, shaping):
    default, usual = both_designs(scheme, lattice.nested(fine, 4, shaping=shaping), RISING, 22, 100)
    assert plan_in(default) == plan_in(usual)


@pytest.mark.parametrize("scheme", [HiddenRelay, NoReceivers, OwnDeliver, InheritedPrediction, OwnSelection])
def test_a_scheme_that_does_not_vouch_for_its_prediction_keeps_the_plan_of_the_largest_rate(scheme):
    for gains in (RISING, GAINS):
        default, usual = both_designs(scheme, E8, gains, 22, 2000)
        assert plan_in(default) == plan_in(usual) and default["fer_predicted"] is None


@pytest.mark.parametrize("scheme", [Predictable, OwnPrediction, "cof+tdma"])
def test_a_scheme_that_vouches_for_its_prediction_gets_a_better_plan(scheme):
    default, usual = both_designs(scheme, E8, RISING, 22, 100_000)
    assert default["fer_high"] < usual["fer_low"]


@pytest.mark.parametrize("member", [HiddenRelay, NoReceivers])
def test_a_selection_does_not_take_a_missing_receiver_for_a_perfect_one(member):
    with pytest.warns(UserWarning, match="analytic rates"):
        selection = relay.Selection(member(), relay.get_scheme("direct"))
    for gains, best in ((DEAF_RELAY, "direct"), (GAINS, member.name)):
        default, usual = both_designs(selection, E8, gains, 20, 2000)
        assert default["selected"] == best and plan_in(default) == plan_in(usual)
    (row,) = experiments.ber(selection, E8, channel.Fading(-40, -40, 20, 20, 20), 20, max_frames=200, **QUIET)
    assert row["used_direct"] > 190


def test_a_selection_that_goes_by_analytic_rates_does_not_resume_one_that_did_not(tmp_path):
    member = NoReceivers()
    with pytest.warns(UserWarning, match="analytic rates"):
        selection, released = (relay.Selection(member, relay.get_scheme("direct")) for _ in range(2))
    released.members = (member, relay.get_scheme("direct"))
    for scheme, frames in ((released, 200), (selection, 100)):
        with catching_figures():
            (row,) = experiments.ber(scheme, E8, DEAF_RELAY, 20, max_frames=frames, out=tmp_path, **QUIET)
        assert row["frames"] == frames


def test_a_wyner_ziv_code_from_an_unchecked_prediction_comes_with_a_warning():
    setup = relay.Setup(20, code=CUBE_SHAPED, links=channel.Links(np.array([GAINS])), thorough=True)
    with pytest.warns(UserWarning, match="not checked"):
        relay.WynerZiv.design(setup, setup.best("cod"))


@pytest.mark.parametrize("scheme", ["cof", "cof-bin", "cod", "st-cod", "cod-ideal", "af", "df", "df+direct"])
@pytest.mark.slow
def test_on_random_cases_the_default_is_never_clearly_worse(scheme):
    rng, changed = np.random.default_rng(list(scheme.encode())), 0
    for name, shaping in [("Z", None), ("A2", None), ("D4", None), ("E8", None), ("E8", "Z")] * 2:
        code = lattice.nested(name, 4 if shaping else int(rng.integers(2, 6)), shaping=shaping)
        gains = 1.5 * rng.standard_normal(5) * (1j ** rng.uniform(0, 4, 5) if rng.random() < 0.3 else 1)
        (first,) = experiments.ber(scheme, code, gains, 0, max_frames=1, design="rate", **QUIET)
        default, usual = both_designs(scheme, code, gains, round(first["threshold_db"] + 6), 10_000)
        assert default["fer_low"] <= 1.3 * usual["fer_high"]
        changed += plan_in(default) != plan_in(usual)
    assert changed


def test_a_plan_is_not_given_up_for_errors_that_are_counted_twice():
    options = {"k": (1, 0), "t": (0, 1), "max_frames": 100, **QUIET}
    gains, code = [1, 1.413, 1.024, 1.379, 30], lattice.nested("Z", 2)
    default, usual = (
        experiments.ber("af", code, gains, 35.6, design=d, **options)[0] for d in (None, "rate")
    )
    assert plan_in(default) == plan_in(usual)
