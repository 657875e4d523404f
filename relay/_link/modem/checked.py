"""The modem that a user's scheme gets: it checks every array before a kernel sees it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray, dense
from relay._link import user_arrays
from relay._link.modem.general import Modem
from relay._link.receivers import Receiver


class CheckedModem(Modem):
    """A ``Modem`` that refuses a wrong array by name, and takes a right one in any layout."""

    def _code(self, code: NestedCode | None, method: str) -> NestedCode:
        if code is not None and not (isinstance(code, NestedCode) and code.dim == self.code.dim):
            raise TypeError(f"the code for modem.{method} must be a NestedCode of dimension {self.code.dim}")
        return code or self.code

    def _kinds(self, real: str) -> str:
        return user_arrays.in_field(real, self.is_complex)

    def _signals(self, signals: Any, what: str) -> list[FloatArray]:
        several = [signals] if isinstance(signals, np.ndarray) and signals.ndim == 2 else signals
        return [user_arrays.signal(signal, self.frames, self.code, what) for signal in several]

    def dither(self, code: NestedCode | None = None) -> FloatArray:
        return super().dither(self._code(code, "dither"))

    def transmit(
        self, digits: IntArray, dither: FloatArray, amplitude: FieldArray, code: NestedCode | None = None
    ) -> FloatArray:
        code = self._code(code, "transmit")
        return super().transmit(
            user_arrays.digits(digits, self.frames, code, "the digits for modem.transmit"),
            user_arrays.signal(dither, self.frames, code, "the dither for modem.transmit"),
            user_arrays.coefficients(
                amplitude, self._kinds("fiu"), self.frames, (), "the amplitude for modem.transmit"
            ),
            code,
        )

    def forward(self, signal: FloatArray) -> FloatArray:
        return super().forward(
            user_arrays.signal(signal, self.frames, self.code, "the signal for modem.forward")
        )

    def mix(self, weights: FieldArray, *signals: FloatArray) -> FloatArray:
        if not signals:
            raise TypeError("modem.mix needs at least one signal")
        weights = user_arrays.coefficients(
            weights, self._kinds("fiu"), self.frames, (len(signals),), "the weights for modem.mix"
        )
        return super().mix(weights, *self._signals(signals, "a signal for modem.mix"))

    def compute(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        code: NestedCode | None = None,
    ) -> IntArray:
        if not isinstance(receiver, Receiver):
            raise TypeError(f"modem.compute takes a relay.Receiver first, not {type(receiver).__name__}")
        heard = self._signals(heard, "a signal for modem.compute")
        dithers = self._signals(dithers, "a dither for modem.compute")
        expected = (
            (
                receiver.equation,
                self._kinds("iu"),
                (len(dithers),),
                "equation, with a coefficient for each dither,",
            ),
            (receiver.scaling, self._kinds("fiu"), (len(heard),), "scaling, with a factor for each signal,"),
            (receiver.noise, "fiu", (), "noise"),
        )
        arrays = [
            user_arrays.coefficients(
                values, kinds, self.frames, row, f"in modem.compute, the receiver's {name}"
            )
            for values, kinds, row, name in expected
        ]
        rows = max(map(len, arrays))
        equation, scaling, noise = (np.repeat(array, rows // len(array), axis=0) for array in arrays)
        if code not in (None, self.code) and equation.imag.any():
            raise ValueError("in modem.compute, a complex equation needs the users' code")
        checked = Receiver(equation, scaling, noise, receiver.shares)
        return super().compute(checked, heard, dithers, self._code(code, "compute"))

    def quantize(
        self, weight: FieldArray, signal: FloatArray, code: NestedCode
    ) -> tuple[FloatArray, FloatArray]:
        kinds = self._kinds("fiu")
        weight = user_arrays.coefficients(weight, kinds, self.frames, (), "the weight for modem.quantize")
        return super().quantize(weight, signal, self._code(code, "quantize"))

    def unwrap(self, digits: IntArray, guess: FloatArray, code: NestedCode) -> FloatArray:
        code = self._code(code, "unwrap")
        return super().unwrap(
            user_arrays.digits(digits, self.frames, code, "the digits for modem.unwrap"),
            user_arrays.signal(guess, self.frames, code, "the guess for modem.unwrap"),
            code,
        )

    def solve(
        self, k: FieldArray, t: FieldArray, with_k: IntArray, with_t: IntArray
    ) -> tuple[IntArray, IntArray]:
        return super().solve(
            *user_arrays.solvable(k, t, self.frames, self.code, self.is_complex, "modem.solve"),
            user_arrays.digits(with_k, self.frames, self.code, "with_k for modem.solve"),
            user_arrays.digits(with_t, self.frames, self.code, "with_t for modem.solve"),
        )

    def differ(self, first: IntArray, second: IntArray) -> BoolArray:
        shape = self.frames, self.code.dim
        both = (
            user_arrays.shaped(array, "iu", shape, "the digits for modem.differ") for array in (first, second)
        )
        return super().differ(*(dense(array, np.int64) for array in both))
