"""The adapter that lets the modem call a user's ``Decoder``, and checks what that returns."""

from collections.abc import Sequence

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core import user_arrays
from relay._core.decoding.own import Reception
from relay._core.decoding.signals import Decoding
from relay._core.modem.general import Modem
from relay._core.receivers import Receiver
from relay._core.records import Claim, Delivery


def _decoded(
    modem: Modem,
    decoding: Decoding,
    equations: FieldArray,
    heard: Sequence[FloatArray],
    dithers: Sequence[FloatArray],
) -> list[IntArray]:
    decoder, (snr, gains, weights) = decoding.extra, decoding.signals
    with np.errstate(divide="ignore", over="ignore"):
        noise = 1 / weights
    gains, noise, equations = (
        np.repeat(one, modem.frames // len(one), axis=0) for one in (gains, noise, equations)
    )
    reception = Reception(modem.code, snr, np.stack(heard, axis=1), gains, noise, np.stack(dithers, axis=1))
    what, shape = f"the digits from {decoder.name}.decode", (*equations.shape[:2], modem.code.dim)
    digits = user_arrays.shaped(decoder.decode(reception, equations), "iu", shape, what)
    return [user_arrays.digits(row, modem.frames, modem.code, what) for row in digits.swapaxes(0, 1)]


class _Own:
    def decode(
        self,
        modem: Modem,
        decoding: Decoding,
        receivers: Sequence[Receiver],
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
    ) -> Delivery:
        identity = np.eye(len(dithers), dtype=np.int64)[None]
        messages = _decoded(modem, decoding, identity, heard, dithers)
        claims = [Claim(identity[:, i], message) for i, message in enumerate(messages)]
        return Delivery(tuple(messages), {"equation_errors": claims})

    def decode_equation(
        self,
        modem: Modem,
        decoding: Decoding,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        known: IntArray | None,
    ) -> IntArray:
        return _decoded(modem, decoding, receiver.equation[:, None], heard, dithers)[0]


DECODER = _Own()
