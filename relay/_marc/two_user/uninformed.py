"""Rates where transmitters know nothing: all send at full power, and the relay knows only what it hears."""

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import kernel
from relay._core.norms import norms
from relay._marc.two_user.integers import FREE, envelope, partner
from relay._marc.two_user.noise import COF, noise, noise_models
from relay._marc.two_user.search import rate_of, row_of


@kernel
def choose_in_turn(amplitudes: FloatArray, modulus: int, rate: FloatArray, k: IntArray, t: IntArray) -> None:
    """Compute-and-forward: the relay takes its own best equation, the destination the best to go with it."""
    for i in range(len(amplitudes)):
        allow_interrupt()
        links = row_of(amplitudes, i)
        at_relay, at_destination = noise_models(COF, links)
        first = envelope(at_relay, 1.0, 1.0).u
        second = partner(envelope(at_destination, 1.0, 1.0), first, modulus)[1]
        rate[i] = rate_of(COF, links, max(noise(at_relay, first, 1.0), noise(at_destination, second, 1.0)))
        for out, equation in ((k, first), (t, second)):
            sign = -1 if equation < FREE else 1
            out[i, 0], out[i, 1] = sign * int(equation[0]), sign * int(equation[1])


def rate_of_unrelayed_user(amplitudes: FieldArray) -> FloatArray:
    """Decode-and-forward: the relay sends the user whom it hears better. The other has its direct link."""
    relays_a = np.abs(amplitudes[:, 0]) >= np.abs(amplitudes[:, 1])
    return np.log2(1 + norms(np.where(relays_a, amplitudes[:, 3], amplitudes[:, 2]))) / 4
