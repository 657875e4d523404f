"""What passes between the simulator and a scheme. Every array has a row for each frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray


class Choice(NamedTuple):
    """Powers and equations. A node with the amplitude beta sends the power |beta|² P.

    On a complex channel the users' amplitudes and the equations may be complex. The shapes below are those of
    the relay channel. On another network ``relay`` has a column for each relay, and ``k`` and ``t`` are
    matrices ``(frames, rows, users)`` of the equations that the relays and the destination decode.

    Attributes:
        users: the amplitudes of A and B, shape ``(frames, 2)``.
        relay: the relay's amplitude, shape ``(frames,)``.
        k, t: two integer equations that can be solved modulo the code, each of shape ``(frames, 2)``.

    >>> import numpy as np
    >>> choice = Choice(np.array([[1.0, 0.5]]), np.array([1.0]), np.array([[1, 1]]), np.array([[1, 2]]))
    >>> (choice.users * [[1.0, 2.0]]).tolist()  # with these gains, both users arrive equally strong
    [[1.0, 1.0]]
    """

    users: FieldArray
    relay: FloatArray
    k: FieldArray
    t: FieldArray

    @property
    def equations(self) -> FieldArray:
        """All equations as a matrix for each frame, shape ``(frames, rows, users)``."""
        return np.concatenate([a[:, None] if a.ndim == 2 else a for a in (self.k, self.t)], axis=1)


class Heard(NamedTuple):
    """What the relay and the destination know after the first slot.

    Attributes:
        at_relay, at_destination: y_r and y_d, shape ``(frames, dim)``, with noise of the variance 1.
            On a network with no such antenna or with several, each is a tuple with a signal for each.
        dithers: the dither of each user, of that shape too.

    >>> import numpy as np
    >>> silence = np.zeros((3, 8))
    >>> Heard(silence, silence, (silence, silence)).at_relay.shape
    (3, 8)
    """

    at_relay: FloatArray
    at_destination: FloatArray
    dithers: tuple[FloatArray, ...]


class Claim(NamedTuple):
    """A decoded equation. A scheme never sees the messages, so the simulator checks this for it.

    Attributes:
        equation: the integer coefficients of the users' messages, shape ``(frames, users)``.
        digits: what was decoded for that combination, shape ``(frames, dim)``.

    >>> import numpy as np
    >>> Claim(np.array([[1, 1]]), np.array([[0, 3, 1, 2]])).equation.tolist()  # "a + b is (0, 3, 1, 2)"
    [[1, 1]]
    """

    equation: FieldArray
    digits: IntArray


class Delivery(NamedTuple):
    """What ``Scheme.deliver`` returns.

    Attributes:
        messages: the destination's estimate of each user's digits, of the shape ``(frames, dim)``.
        steps: what to count, by name; each name becomes a column of ``ber``. A step is a flag or a whole
            number for each frame, or a list of ``Claim``, which counts the frames in which any is wrong.
        excused: flags for frames whose wrong claims are not counted, because an earlier step caused the
            error.
        in_turn: names of steps, in order. A frame is counted only in the first of these steps that failed.

    >>> import numpy as np
    >>> digits = np.zeros((2, 8), int)
    >>> list(Delivery((digits, digits), {"relay_silent": np.array([True, False])}).steps)
    ['relay_silent']
    """

    messages: tuple[IntArray, ...]
    steps: Mapping[str, NDArray[Any] | list[Claim]] = {}
    excused: BoolArray | None = None
    in_turn: tuple[str, ...] = ()
