"""The modem that a user's scheme gets: it checks every array before a kernel sees it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lattice import NestedCode
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray, as_integer, dense
from relay._core import user_arrays
from relay._core.modem.general import Modem
from relay._core.receivers import Receiver


class CheckedModem(Modem):
    """A ``Modem`` that names an invalid argument in its error, and accepts valid arrays in any layout."""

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

    def forward(self, signal: FloatArray, relay: int = 0) -> FloatArray:
        return super().forward(
            user_arrays.signal(signal, self.frames, self.code, "the signal for modem.forward"),
            as_integer(relay, "the relay for modem.forward", 0, len(self._network.relays) - 1),
        )

    def mix(self, weights: FieldArray, *signals: FloatArray) -> FloatArray:
        if not signals:
            raise TypeError("modem.mix needs at least one signal")
        weights = user_arrays.coefficients(
            weights, self._kinds("fiu"), self.frames, (len(signals),), "the weights for modem.mix"
        )
        return super().mix(weights, *self._signals(signals, "a signal for modem.mix"))

    def users_send(self, amplitudes: FieldArray) -> FloatArray:
        what = "the amplitudes for modem.users_send"
        return super().users_send(
            user_arrays.coefficients(
                amplitudes, self._kinds("fiu"), self.frames, (len(self._network.users),), what
            )
        )

    def _decoding(
        self, method: str, receiver: Receiver, heard: Any, dithers: Any
    ) -> tuple[Receiver, list[FloatArray], list[FloatArray]]:
        """The checked arguments of a method that decodes."""
        if not isinstance(receiver, Receiver):
            raise TypeError(f"modem.{method} takes a relay.Receiver first, not {type(receiver).__name__}")
        heard = self._signals(heard, f"a signal for modem.{method}")
        dithers = self._signals(dithers, f"a dither for modem.{method}")
        expected = {
            "equation, with a coefficient for each dither,": (
                receiver.equation,
                self._kinds("iu"),
                (len(dithers),),
            ),
            "scaling, with a factor for each signal,": (receiver.scaling, self._kinds("fiu"), (len(heard),)),
            "noise": (receiver.noise, "fiu", ()),
        }
        arrays = [
            user_arrays.coefficients(
                values, kinds, self.frames, row, f"in modem.{method}, the receiver's {name}"
            )
            for name, (values, kinds, row) in expected.items()
        ]
        if not self._setup.ring.contains(arrays[0]):
            raise ValueError(
                f"in modem.{method}, the receiver's equation must be {self._setup.ring.elements}"
            )
        rows = max(map(len, arrays))
        equation, scaling, noise = (np.repeat(array, rows // len(array), axis=0) for array in arrays)
        return Receiver(equation, scaling, noise, receiver.shares), heard, dithers

    def compute(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        code: NestedCode | None = None,
    ) -> IntArray:
        receiver, heard, dithers = self._decoding("compute", receiver, heard, dithers)
        if code not in (None, self.code) and receiver.equation.imag.any():
            raise ValueError("in modem.compute, a complex equation needs the users' code")
        return super().compute(receiver, heard, dithers, self._code(code, "compute"))

    def compute_point(
        self,
        receiver: Receiver,
        heard: Sequence[FloatArray],
        dithers: Sequence[FloatArray],
        in_bin: tuple[IntArray, int] | None = None,
    ) -> FloatArray:
        if in_bin is not None:
            index, m = in_bin
            in_bin = user_arrays.digits(index, self.frames, self.link_code(m), "the index of a bin"), m
        return super().compute_point(*self._decoding("compute_point", receiver, heard, dithers), in_bin)

    def _points(self, points: Any, method: str) -> FloatArray:
        return user_arrays.signal(points, self.frames, self.code, f"the points for modem.{method}")

    def digits(self, points: FloatArray) -> IntArray:
        return super().digits(self._points(points, "digits"))

    def bin_of(self, points: FloatArray, m: int) -> IntArray:
        return super().bin_of(self._points(points, "bin_of"), m)

    def real_sum(self, points: FloatArray, equation: FieldArray, dithers: Sequence[FloatArray]) -> FloatArray:
        if len(dithers := self._signals(dithers, "a dither for modem.real_sum")) != len(self._network.users):
            raise ValueError("modem.real_sum needs the dithers of all users")
        equation = user_arrays.equation(equation, self.frames, self._setup, "the equation for modem.real_sum")
        return super().real_sum(self._points(points, "real_sum"), equation, dithers)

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
            *user_arrays.solvable(k, t, self.frames, self._setup, "modem.solve"),
            user_arrays.digits(with_k, self.frames, self.code, "with_k for modem.solve"),
            user_arrays.digits(with_t, self.frames, self.code, "with_t for modem.solve"),
        )

    def differ(self, first: FieldArray, second: FieldArray) -> BoolArray:
        if np.asarray(first).dtype.kind == np.asarray(second).dtype.kind == "f":
            return super().differ(self._points(first, "differ"), self._points(second, "differ"))
        shape = self.frames, self.code.dim
        both = (
            user_arrays.shaped(array, "iu", shape, "the digits for modem.differ") for array in (first, second)
        )
        return super().differ(*(dense(array, np.int64) for array in both))
