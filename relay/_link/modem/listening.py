"""A modem that notes each decision, for importance sampling."""

from typing import Any, NamedTuple

from lattice import Lattice, NestedCode
from lattice._internal import lift
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._link.modem.checked import CheckedModem
from relay._link.receivers import Receiver


class Decision(NamedTuple):
    """A search for the point of ``lattice`` nearest to ``estimate``.

    It is ``forgiving`` if a frame may well arrive although the search went wrong.
    """

    lattice: Lattice
    estimate: FloatArray
    forgiving: bool


class ListeningModem(CheckedModem):
    """Its results have the law of any modem's."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.decisions: list[Decision] = []

    def quantize(
        self, weight: FieldArray, signal: FloatArray, code: NestedCode
    ) -> tuple[FloatArray, FloatArray]:
        """A dither less the signal is still uniform. With it, no noise moves the quantization error."""
        point, dither = super().quantize(weight, 0 * signal, code)
        return point, dither - self.mix(weight[:, None], signal)

    def unwrap(self, digits: IntArray, guess: FloatArray, code: NestedCode) -> FloatArray:
        points = super().unwrap(digits, guess, code)
        self.decisions.append(Decision(code.coarse, lift(code, digits) - guess, True))
        return points

    def _decode(self, code: NestedCode, receiver: Receiver, signals: tuple[FloatArray, ...]) -> IntArray:
        estimate = self._mix(self._weights(code, receiver), *signals)
        self.decisions.append(Decision(code.fine, estimate, code is not self.code))
        return self._detect(code, estimate, receiver.noise)

    def _nearest(self, estimate: FloatArray, noise: FloatArray) -> FloatArray:
        self.decisions.append(Decision(self.code.fine, estimate, False))
        return super()._nearest(estimate, noise)
