"""A decoder of the user's own, which takes the place of one receiver in a built-in scheme."""

from __future__ import annotations

import abc
import inspect
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattice import NestedCode
from lattice._internal import Ring, codebook_of
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from lattice._kernel.checks import check_choice
from relay._table import DECODERS

NODES = ("relay", "destination")


class Reception(NamedTuple):
    """All that one receiver knows of some frames: it hears ``signals = gains @ codewords + noise``.

    Attributes:
        code: the users' code.
        snr: P/N as a ratio. Each codeword is sent at the power P, and ``gains`` includes its amplitude.
        signals: what was heard, shape ``(frames, signals, dim)``.
        gains: shape ``(frames, signals, users)``; complex on a complex channel.
        noise: the variance of the noise on each signal, shape ``(frames, signals)``. It is infinite for the
            signal of a relay that stays silent.
        dithers: the users' dithers, shape ``(frames, users, dim)``.

    >>> import lattice
    >>> silence, gains = np.zeros((1, 1, 1)), np.ones((1, 1, 2))
    >>> heard = Reception(lattice.nested("Z", 6), 3.0, silence, gains, np.ones((1, 1)), np.zeros((1, 2, 1)))
    >>> heard.noiseless([[1], [2]]).round(9).tolist()
    [[[3.0]]]
    """

    code: NestedCode
    snr: float
    signals: FloatArray
    gains: FieldArray
    noise: FloatArray
    dithers: FloatArray

    def noiseless(self, messages: ArrayLike) -> FloatArray:
        """Return the ``signals`` that would be heard without noise if the users sent these messages.

        Args:
            messages: each user's digits, shape ``(users, dim)`` or ``(frames, users, dim)``.
        """
        codewords = np.sqrt(self.snr / self.code.power) * self.code.encode(messages, self.dithers)
        book = codebook_of(self.code, Ring.named(None, np.iscomplexobj(self.gains)))
        by_user = codewords.swapaxes(0, 1).copy()
        return np.stack([book.mix(row, *by_user) for row in self.gains.swapaxes(0, 1).copy()], axis=1)


class Decoder(abc.ABC):
    """The base class for a decoder of your own. Pass a subclass, or an instance of one, as ``decoder``.

    The scheme keeps its usual powers and equations, and calls your ``decode`` in place of one receiver.

    Attributes:
        name: the name in tables and figures; by default the class's.
        node: the receiver that it replaces: ``destination``, or ``relay`` in ``cof`` and ``df``.
        built_in: the names of the built-in decoders, for a scheme that takes them all.

    >>> import lattice, relay
    >>> class AlwaysZero(Decoder):
    ...     node = "relay"
    ...
    ...     def decode(self, reception, equations):
    ...         return np.zeros((*equations.shape[:2], reception.code.dim), int)
    >>> sent = relay.send("cof", lattice.nested("Z", 4), [1, 1, 1, 2, 1.5], 30, [1], [1], decoder=AlwaysZero)
    >>> bool(sent.steps["relay_errors"])
    True
    """

    built_in: ClassVar[tuple[str, ...]] = tuple(DECODERS)
    name: str
    node: str = "destination"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @abc.abstractmethod
    def decode(self, reception: Reception, equations: FieldArray) -> IntArray:
        """Return the digits of each equation, shape ``(frames, rows, dim)``.

        Args:
            reception: the signals, with their gains, noise and dithers.
            equations: the wanted integer combinations of the messages, shape ``(frames, rows, users)``. A
                receiver that wants every message asks for the identity matrix.
        """


#: The user's decoders that have been given a name, by that name in lower case.
REGISTERED: dict[str, Decoder] = {}


def as_decoder(decoder: object) -> str | Decoder:
    """Check a decoder, and return the name of a built-in one or an instance of the user's."""
    if isinstance(decoder, str):
        check_choice("decoder", decoder.lower(), [*DECODERS, *REGISTERED])
        return REGISTERED.get(decoder.lower(), decoder.lower())
    if isinstance(decoder, type) and issubclass(decoder, Decoder):
        if inspect.isabstract(decoder):
            raise TypeError(f"the decoder {decoder.__name__} lacks the method decode")
        decoder = decoder()
    if not isinstance(decoder, Decoder):
        raise TypeError(
            f"a decoder is a name such as 'joint', or a subclass of relay.Decoder, not {decoder!r:.60}"
        )
    if not (isinstance(decoder.name, str) and decoder.name.strip()) or decoder.name in DECODERS:
        raise ValueError(
            f"{type(decoder).__name__}.name must be text, and not the name of a built-in decoder"
        )
    check_choice(f"{type(decoder).__name__}.node", decoder.node, NODES)
    return decoder
