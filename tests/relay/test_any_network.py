"""The core on a network that is neither of the built-in ones: three users, two relays and two antennas."""

import numpy as np
import pytest
from support import assert_rate

import channel
import lattice
import relay
from channel._internal import Draw, Model, Network
from relay._internal import Scenario, Simulation

USERS, RELAYS = ("a", "b", "c"), ("r", "s")
HEARD = [("r", 0), ("s", 0), ("d", 0), ("d", 1)]
NETWORK = Network(
    USERS,
    RELAYS,
    (
        *(Network.Link(user, node, antenna) for node, antenna in HEARD for user in USERS),
        *(Network.Link(node, "d", antenna) for node in RELAYS for antenna in (0, 1)),
    ),
    (Network.Slot(USERS, ("r", "s", "d")), Network.Slot(("r",), ("d",)), Network.Slot(("s",), ("d",))),
)
GAINS = np.array([[1, 1, 0, 0, 1, 1, 1, 0.2, 0.5, 0, -0.2, 0.5, 1, 1, 1, -1]], float)
EQUATIONS = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])  # their determinant is 2
CODE = lattice.nested("Z2", 3)


class Uplink(relay.Scheme):
    """Each relay forwards an equation, and the destination decodes the third from both antennas."""

    repeats = 1

    def choose(self, setup):
        return relay.Choice(np.ones(3), np.ones(2), EQUATIONS[None, :2], EQUATIONS[None, 2:])

    def plan(self, setup, choice):
        def receiver(equation, senders, node):
            return relay.Receiver.for_signals(equation, setup.snr, setup.links.between(senders, node))

        self.at_relays = [receiver(choice.k[:, i], USERS, node) for i, node in enumerate(RELAYS)]
        self.on_links = [receiver([1], [node], "d") for node in RELAYS]
        self.for_t = receiver(choice.t[:, 0], USERS, "d")

    def deliver(self, modem, heard):
        digits, claims = [], []
        for i in range(2):
            decoded, dither = (
                modem.compute(self.at_relays[i], [heard.at_relay[i]], heard.dithers),
                modem.dither(),
            )
            for _ in range(self.repeats):
                slot = modem.forward(modem.transmit(decoded, dither, self.choice.relay[:, i]), i)
            digits.append(modem.compute(self.on_links[i], slot, [dither]))
            claims.append(relay.Claim(self.choice.k[:, i], decoded))
        digits.append(modem.compute(self.for_t, heard.at_destination, heard.dithers))
        messages, _ = modem.code.solve(self.choice.equations, np.stack(digits, axis=1))
        return relay.Delivery(tuple(messages.swapaxes(0, 1)), {"first": claims[:1], "second": claims[1:]})


def run(scheme, snr_db, frames, gains=GAINS, each=False, code=CODE):
    model = Model.fixed_at(channel.Links(gains, NETWORK))
    simulation = Simulation(scheme, Scenario(snr_db, (1.0,) * 5, channel=model, code=code), None)
    links, rng = channel.Links(gains.repeat(frames, axis=0), NETWORK), np.random.default_rng(0)
    return simulation.run(frames, Draw(links, links) if each else None, (rng, rng))


@pytest.mark.parametrize("each", [False, True])
@pytest.mark.parametrize("phase", [1, 0.6 + 0.8j])
def test_all_three_messages_arrive_within_the_model(each, phase):
    errors = run(Uplink(), 35, 500, GAINS * phase, each)
    assert not errors.bits.any()
    assert not Simulation.breaches(errors.audit, (1.0,) * 5)


def test_a_relay_errs_as_often_as_a_model_written_apart():
    frames, snr, rng = 40_000, 10**1.2, np.random.default_rng(1)
    alpha, power = 2 * snr / (1 + 2 * snr), 3**2 / 12
    noise = (alpha - 1) * rng.uniform(-1.5, 1.5, (2, frames, 2)).sum(axis=0)
    noise += alpha * rng.normal(0, np.sqrt(power / snr), (frames, 2))
    expected = (np.rint(noise) % 3).any(axis=1).mean()
    for step in run(Uplink(), 12, frames).steps.values():
        assert_rate(step.sum(), frames, expected, frames)


def test_the_account_knows_the_networks_slots():
    errors = run(type("Twice", (Uplink,), {"repeats": 2})(), 35, 100)
    assert "more than 3 slots (5 on average)" in Simulation.breaches(errors.audit, (1.0,) * 5)


def test_equations_that_the_code_cannot_solve_are_refused():
    with pytest.raises(ValueError, match="cannot be solved modulo Z2/4Z2"):
        run(Uplink(), 35, 10, code=lattice.nested("Z2", 4))
