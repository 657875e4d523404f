"""The destination of compute-and-forward, when it also uses the equation k that the relay has sent.

The digits of k·v, where v holds the users' fine points, narrow down where v can lie. There are two ways to
use that, and each frame takes one only if it is predicted to beat decoding the equation t by itself.

- *In the coset*, for a code L/qL. For every equation a in the lattice that k and the multiples of q span,
  a·v is known modulo qL. So a·v is decoded among points that lie q times as far apart. The destination
  reduces that lattice of equations, decodes its two basis vectors in turn, and then has v.
- *By unwrapping*, for any other code whose coarse lattice has an exact quantizer. k·v lies in a known coset
  of the coarse lattice. The destination takes the point of that coset that is nearest to its own estimate,
  and then decodes t beside that exact sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lattice import NestedCode
from lattice._internal import backend_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from relay._core.decoding.mmse import mmse_factors
from relay._core.decoding.signals import Decoding, Signals
from relay._core.error_model import sphere
from relay._core.modem.general import Modem
from relay._core.receivers import Receiver
from relay._core.records import Choice
from relay._core.setup import Setup
from relay._decoders import successive
from relay._decoders.integer_forcing import each_user_alone


class _Route(NamedTuple):
    """The two receivers of the other way, and flags for the frames that take it."""

    receivers: list[Receiver]
    is_taken: BoolArray
    k: FieldArray


def _modulus(code: NestedCode) -> int | None:
    """Return q if the code is L/qL, which is when all its moduli are equal."""
    return int(code.moduli[0]) if code.moduli.min() == code.moduli.max() else None


def _in_coset(setup: Setup, signals: Signals, k: FieldArray, q: int) -> tuple[list[Receiver], FloatArray]:
    basis = each_user_alone(signals.gains, setup.ring)
    successive.put_first(basis, k, setup.ring)
    basis[:, 1:] *= q
    equations = successive.korkine_zolotarev(basis, mmse_factors(signals.amplitudes)[1], setup.ring)
    receivers = successive.DECODER.receivers(signals, equations)
    return receivers, np.sum(
        [setup.expected_errors(one._replace(noise=one.noise / q**2)) for one in receivers], 0
    )


def _by_unwrapping(setup: Setup, signals: Signals, choice: Choice) -> tuple[list[Receiver], FloatArray]:
    for_k, for_t = successive.DECODER.receivers(signals, choice.equations)
    coarse = setup.code.coarse
    vnr = backend_of(coarse).cell_side ** 2 / (2 * np.pi * np.e * setup.code.power * for_k.noise)
    unwrapping = sphere.errors_for_each(sphere.model_of(coarse, coarse), vnr, np.zeros(len(vnr)))
    return [for_k, for_t], unwrapping + setup.expected_errors(for_t)


class _KnownEquation:
    def plan(self, setup: Setup, signals: Signals, choice: Choice) -> Decoding | None:
        """Prepare to decode t with the help of k; None if the code allows neither way."""
        if q := _modulus(setup.code):
            receivers, errors = _in_coset(setup, signals, choice.k, q)
        elif setup.code.coarse.exact:
            receivers, errors = _by_unwrapping(setup, signals, choice)
        else:
            return None
        alone = setup.expected_errors(Receiver.for_equation(choice.t, setup.snr, signals.gains[:, 0]))
        return Decoding(self, "destination", signals, _Route(receivers, errors < alone, choice.k))

    def decode_equation(
        self,
        modem: Modem,
        decoding: Decoding,
        for_t: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        with_k: IntArray,
    ) -> IntArray:
        """Return the digits of t, given those of k."""
        route = decoding.extra
        if not route.is_taken.any():
            return modem.compute(for_t, heard, dithers)
        if q := _modulus(modem.code):
            # Any pair of messages with these digits of k has the bins of the true pair.
            pair = [modem._book.lift(one) for one in modem.solve(route.k, for_t.equation, with_k, 0 * with_k)]  # noqa: SLF001
            bins = [(modem.bin_of(modem.mix(1.0 * one.equation, *pair), q), q) for one in route.receivers]
            points = successive.points_in_turn(modem, route.receivers, heard, dithers, bins)
            equations = np.stack([one.equation for one in route.receivers], axis=1)
            with_t = modem.digits(
                modem.mix((for_t.equation[:, None] @ np.linalg.inv(equations))[:, 0], *points)
            )
        else:
            for_k, beside_k = route.receivers
            guess = modem.mix(modem._weights(modem.code, for_k), *heard, *dithers)  # noqa: SLF001
            exact_sum = modem.real_sum(modem.unwrap(with_k, guess, modem.code), route.k, dithers)
            with_t = modem.compute(beside_k, [*heard, exact_sum], dithers)
        if route.is_taken.all():
            return with_t
        return np.where(route.is_taken[:, None], with_t, modem.compute(for_t, heard, dithers))


DECODER = _KnownEquation()
