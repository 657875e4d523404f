"""Compute-and-forward with binning; docs/methods/binning.md explains it.

The relay decodes the lattice point of the equation k, and sends only its *bin*: the point modulo m times the
fine lattice. The destination *unwraps* the bin: it takes the point of that bin which is nearest to its own
estimate from slot 1. A larger m makes the unwrapping safer, but needs a higher rate on the relay's link.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay import Choice, Claim, Delivery, Heard, Modem, Receiver, Scheme, Selection, Setup, get_scheme

#: The choices of m, few enough that fading frames fall into large groups.
_RATIOS = np.unique(np.rint(2 ** np.arange(1, 16.01, 1 / 8))).astype(np.int64)
#: The offsets in ``_RATIOS`` that the quick and the thorough search try, from the m that gives the link and
#: the unwrapping equal noise. The noise of the unwrapping is partly self-noise, which does less harm than
#: Gaussian noise, so the best m tends to be smaller.
_STEPS_UNDER_FADING, _STEPS_ON_FIXED_GAINS = (0, -1, -2), (0, -1, 1, -2, 2, -3, -4, -5, -6)
_USUAL_ERRORS = 0.02  # the expected errors at which a code's loss against theory is evaluated


def _with_noise(receiver: Receiver, factor: NDArray[Any] | float) -> Receiver:
    return receiver._replace(noise=receiver.noise * factor)


def _link_cost(setup: Setup) -> float:
    """Return c, such that noise N on the link is as harmful as noise c m² N on the users' code."""
    return setup.link_code(2).coarse.second_moment / setup.code.coarse.second_moment / 16**setup.code.rate


def _link_loss(setup: Setup) -> float:
    """The factor by which 1 + L must exceed m² for a practical code, where L is the link's SNR."""
    losses = 10 ** np.linspace(0, 1.5, 31)
    noise = 16**-setup.code.rate / losses
    gaussian = Receiver(
        np.ones((len(noise), 1), np.int64), np.ones((len(noise), 1)), noise, 0 * noise[:, None]
    )
    is_safe = setup.expected_errors(gaussian) < _USUAL_ERRORS
    return float(np.append(losses[is_safe], losses[-1])[0]) * _link_cost(setup) * 16**setup.code.rate


class Binning(Scheme):
    """The relay sends its lattice point modulo m. The destination unwraps it, and uses it to decode t.

    With m = 1 the relay is silent, and the destination decodes k by itself.
    """

    name, analytic = "binning", "cof-bin"
    planners = ("errors", "rate")
    link_shares = (0.3, 0.1, 1.0)
    predictable = True

    def choose(self, setup: Setup) -> Choice:
        """Maximise the analytic rate, with the relay's link weakened by the code's loss against theory."""
        relay_power = setup.snr * setup.limits[2]
        left = np.maximum((1 + relay_power * np.abs(setup.links.from_relay) ** 2) / _link_loss(setup) - 1, 0)
        weaker = setup.links.with_relay_link(np.sqrt(left / relay_power) if relay_power else 0)
        return dataclasses.replace(setup, links=weaker).best("cof-bin")

    def plan(self, setup: Setup, choice: Choice) -> None:
        direct = choice.users * setup.links.direct
        self.for_k = Receiver.for_equation(choice.k, setup.snr, choice.users * setup.links.to_relay)
        self.for_link = Receiver.for_codeword(setup.snr, choice.relay * setup.links.from_relay)
        self.for_guess = Receiver.for_equation(choice.k, setup.snr, direct)
        self.for_t = Receiver.beside_sum(choice.t, setup.snr, direct, choice.k)

        balanced = (self.for_guess.noise / (self.for_link.noise * _link_cost(setup))) ** 0.25
        place, steps = (
            np.searchsorted(_RATIOS, balanced),
            _STEPS_ON_FIXED_GAINS if setup.thorough else _STEPS_UNDER_FADING,
        )
        ratios = np.array([_RATIOS[np.clip(place + step, 0, len(_RATIOS) - 1)] for step in steps])
        errors = setup.expected_errors(self.for_k) + [self._in_bins(setup, m) for m in ratios]
        is_silent = setup.expected_errors(self.for_guess) <= errors.min(axis=0)
        self.m = np.where(is_silent, 1, ratios[errors.argmin(axis=0), np.arange(len(place))])

    def _in_bins(self, setup: Setup, m: NDArray[np.int64]) -> NDArray[np.floating]:
        """The expected errors of decoding the bin on the relay's link, plus those of unwrapping it."""
        on_link = setup.expected_errors(_with_noise(self.for_link, m**2 * _link_cost(setup)))
        return on_link + setup.expected_errors(_with_noise(self.for_guess, 1 / m**2))

    def expected_errors(self, setup: Setup) -> NDArray[np.floating]:
        relayed = setup.expected_errors(self.for_k) + self._in_bins(setup, self.m)
        first = np.where(self.m > 1, relayed, setup.expected_errors(self.for_guess))
        return first + setup.expected_errors(self.for_t)

    def groups(self) -> NDArray[np.int64]:
        return self.m

    def summary(self) -> dict[str, Any]:
        columns = super().summary()
        columns["beta"][2] *= int(self.m[0] > 1)
        return columns | {"m": self.m[0]}

    def deliver(self, modem: Modem, heard: Heard) -> Delivery:
        k, t, m, y_d = self.choice.k, self.choice.t, int(self.m[0]), heard.at_destination
        if m == 1:
            point = modem.compute_point(self.for_guess, [y_d], heard.dithers)
            with_k, never = modem.digits(point), np.zeros(modem.frames, np.bool_)
            steps: dict[str, Any] = {"relay_errors": never, "link_errors": never}
            steps["unwrap_errors"] = [Claim(k, with_k)]
        else:
            at_relay = modem.compute_point(self.for_k, [heard.at_relay], heard.dithers)
            link = modem.link_code(m)
            index, dither = modem.bin_of(at_relay, m), modem.dither(link)
            second_slot = modem.forward(modem.transmit(index, dither, self.choice.relay, link))

            received = modem.compute(self.for_link, [second_slot], [dither], link)
            point = modem.compute_point(self.for_guess, [y_d], heard.dithers, in_bin=(received, m))
            with_k = modem.digits(point)
            steps = {"relay_errors": [Claim(k, modem.digits(at_relay))]}
            steps["link_errors"], steps["unwrap_errors"] = (
                modem.differ(index, received),
                modem.differ(at_relay, point),
            )

        with_t = modem.compute(self.for_t, [y_d, modem.real_sum(point, k, heard.dithers)], heard.dithers)
        steps["equation_errors"] = [Claim(t, with_t)]
        return Delivery(modem.solve(k, t, with_k, with_t), steps, in_turn=tuple(steps))


class BinnedComputeAndForward(Selection):
    """Binning, or plain compute-and-forward where that has the lower predicted error rate."""

    name = analytic = "cof-bin"
    planners = ("errors", "rate")
    members = (Binning(), get_scheme("cof"))

    def candidates(self, setup: Setup) -> Sequence[Scheme]:
        """Leave out binning if the relay knows only its own gains, since it then cannot choose m."""
        return self.members if setup.knowledge == "all" else self.members[1:]
