"""A modem that records each decoding decision, for importance sampling."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lattice import Lattice, NestedCode
from lattice._internal import codebook_of
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.modem.checked import CheckedModem
from relay._core.receivers import Receiver


class Decision(NamedTuple):
    """A search for the point of ``lattice`` nearest to ``estimate``.

    ``forgiving`` is True if the frame may still arrive after a wrong decision. ``result`` is what the
    scheme was given, digits or points; it is None where there is no scheme.
    """

    lattice: Lattice
    estimate: FloatArray
    forgiving: bool
    result: NDArray[Any] | None = None


class ListeningModem(CheckedModem):
    """A modem that records its decisions in ``decisions``.

    The checks that importance sampling makes on a scheme control this modem through two optional attributes
    of the random source. ``results`` lists values to return in place of the decisions, in order. ``shift``
    makes ``quantize`` add a coarse point to its results.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.decisions: list[Decision] = []
        self._results, self._shift = iter(getattr(self._rng, "results", ())), getattr(self._rng, "shift", 0)

    def quantize(
        self, weight: FieldArray, signal: FloatArray, code: NestedCode
    ) -> tuple[FloatArray, FloatArray]:
        """Subtract the signal from the dither, so that the quantization error does not depend on the noise.

        Modulo the coarse lattice, the point and the dither have the same law as those of any modem.
        """
        point, dither = super().quantize(weight, 0 * signal, code)
        if self._shift:
            coarse_point = code.coarse.quantize(self._shift * dither)
            point, dither = point + coarse_point, dither + coarse_point
        return point, dither - self.mix(weight[:, None], signal)

    def unwrap(self, digits: IntArray, guess: FloatArray, code: NestedCode) -> FloatArray:
        points = super().unwrap(digits, guess, code)  # first, because it checks the arguments
        return self._decide(code.coarse, codebook_of(code).lift(digits) - guess, True, lambda: points)

    def _decode(self, code: NestedCode, receiver: Receiver, signals: tuple[FloatArray, ...]) -> IntArray:
        estimate = self._mix(self._weights(code, receiver), *signals)
        forgiving = code is not self.code
        return self._decide(
            code.fine, estimate, forgiving, lambda: self._detect(code, estimate, receiver.noise)
        )

    def _nearest(self, estimate: FloatArray, noise: FloatArray) -> FloatArray:
        search = super()._nearest
        return self._decide(self.code.fine, estimate, False, lambda: search(estimate, noise))

    def _decide(
        self, lattice: Lattice, estimate: FloatArray, forgiving: bool, search: Callable[[], NDArray[Any]]
    ) -> NDArray[Any]:
        given = next(self._results, None)
        result = search() if given is None else given
        self.decisions.append(Decision(lattice, estimate, forgiving, result))
        return result.copy()  # the scheme may write into it
