"""Lattice Wyner-Ziv coding of the relay's signal, as a part for schemes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lattice._internal import backend_of, codebook_of
from lattice._kernel.arrays import BoolArray, FieldArray, FloatArray, IntArray
from lattice._kernel.warn import warn_user
from relay._core import user_arrays
from relay._core.error_model.facets import knows_cell
from relay._core.modem.general import DIFFERENCE, Modem
from relay._core.receivers import Receiver
from relay._core.records import Choice, Heard
from relay._core.setup import Setup
from relay._marc.wyner_ziv import design, for_decoders, starts, tuning
from relay._marc.wyner_ziv.codes import (
    codes_for,
    distortion_at,
    frames_of,
    gains_seen,
    link_snr,
    relay_turn,
    side_information,
)
from relay._marc.wyner_ziv.uninformed import fixed_code


def _checked(setup: Setup, choice: Choice) -> Choice:
    """Check that each array of the choice has a row for each frame, as the kernels require."""
    frames = len(setup.links)
    for name, array, shape in zip(
        Choice._fields, choice, [(frames, 2), (frames,), (frames, 2), (frames, 2)], strict=True
    ):
        kinds = user_arrays.in_field("iu" if name in "kt" else "fiu", setup.links.is_complex)
        user_arrays.shaped(array, kinds, shape, f"choice.{name} for WynerZiv")
    return choice


class WynerZiv(NamedTuple):
    """A Wyner-Ziv code for each frame, with which the destination reconstructs the relay's signal y_r.

    The relay quantizes y_r with a dithered lattice L and keeps the index modulo mL. The destination estimates
    y_r from its own signal y_d, with an error of the variance s. It then *unwraps* the index: it takes the
    point with that index that is nearest to its estimate. Unwrapping to a wrong point is an *overload*.
    The method is that of Zamir, Shamai and Erez (2002). All frames in one call of ``convey`` must have the
    same m, so let ``Scheme.groups`` return m.

    Several methods take ``joint``. If it is True, each equation is decoded from both y_d and the
    reconstruction. If it is False, k is decoded from the reconstruction alone, and t from y_d alone.

    Attributes:
        m: the nesting ratio. With 1 the relay is silent.
        margin: the second moment of mL divided by s + D, where D is the distortion. A larger margin makes
            overloads rarer.
        distortion: the variance of the reconstruction error, ``D = margin s / (m² − margin)``.
        predictor: y_r is estimated as ``predictor y_d``.
        amplitude: the relay's amplitude.
        link_gain: the relay's amplitude times the gain of its link to the destination.
        rough_errors: the quick prediction of ``−ln P(the frame arrives)``.
        turn: on a complex channel, the phase factor by which the relay multiplies y_r before quantizing.

    >>> import channel, lattice, relay
    >>> links = channel.Links(np.array([[1.0, 1.0, 1.0, 2.0, 1.5]]))
    >>> setup = relay.Setup(16, code=lattice.nested("E8", 4), links=links)
    >>> WynerZiv.design(setup, setup.best("cod")).m.tolist()
    [6]
    """

    m: IntArray
    margin: FloatArray
    distortion: FloatArray
    predictor: FieldArray
    amplitude: FloatArray
    link_gain: FieldArray
    rough_errors: FloatArray
    turn: FieldArray

    @classmethod
    def design(cls, setup: Setup, choice: Choice, joint: bool = True) -> WynerZiv:
        """The code with the least predicted error rate, for these powers and equations.

        A relay that knows only its own gains takes one m for all frames, and assumes no side information.

        Args:
            setup: the users' code, the SNR and the gains.
            choice: the powers and equations.
            joint: whether each equation uses both signals.
        """
        if setup.knowledge == "receivers":
            return cls.with_ratio(setup, choice, *fixed_code(setup, choice, joint))
        frames = frames_of(setup, _checked(setup, choice), joint)
        if setup.thorough and not knows_cell(setup.code):
            warn_user(
                f"WynerZiv.design sizes its code by a prediction that is not checked for {setup.code.name}; "
                "WynerZiv.with_largest_rate is more conservative, and may have a lower error rate"
            )
        search = tuning.tune if setup.thorough else design.choose
        m, margin, errors = search(setup.code, frames)
        return cls.with_ratio(setup, choice, m, margin)._replace(rough_errors=errors)

    @classmethod
    def with_largest_rate(cls, setup: Setup, joint: bool = True) -> tuple[Choice, WynerZiv]:
        """Choose the powers, the equations and the Wyner-Ziv code together, and return the choice and code.

        The powers and equations maximise the analytic rate, given the distortion of a practical code.

        Args:
            setup: the users' code, the SNR and the gains.
            joint: whether each equation uses both signals.
        """
        if setup.knowledge == "receivers":  # the code does not depend on the equations
            code = cls.design(setup, starts.choice_at(setup, link_snr(setup), joint), joint)
            return starts.choice_at(setup, code.m**2 / code.margin - 1, joint), code
        found = for_decoders.search(setup) if setup.built_in_decoder else starts.search(setup, joint)
        choice = Choice(found.users, found.relay, found.k, found.t)
        return choice, cls.with_ratio(setup, choice, found.m, found.margin)._replace(
            rough_errors=found.errors
        )

    @classmethod
    def with_ratio(cls, setup: Setup, choice: Choice, m: IntArray, margin: FloatArray) -> WynerZiv:
        """The code with a given ratio and margin. Its ``rough_errors`` are 0, since nothing is predicted.

        Args:
            setup: the users' code, the SNR and the gains.
            choice: the powers and equations.
            m, margin: the nesting ratio and the margin, each of the shape ``(frames,)``.
        """
        if np.any((m < 1) | (margin <= 0) | ((margin >= m**2) & (m > 1))):
            raise ValueError("a WynerZiv code needs m from 1, and a margin between 0 and m²")
        side, amplitude = side_information(setup, choice), choice.relay * (m > 1)
        distortion = distortion_at(side.s, np.where(m > 1, m**2 / margin - 1, 0))
        link_gain = amplitude * setup.links.from_relay
        return cls(
            m,
            margin,
            distortion,
            side.predictor,
            amplitude,
            link_gain,
            np.zeros(len(m)),
            relay_turn(setup, choice),
        )

    @staticmethod
    def ideal_distortion(setup: Setup, choice: Choice) -> FloatArray:
        """The distortion D of an ideal code, shape ``(frames,)``: s divided by the SNR of the relay's link.

        Args:
            setup: the SNR and the gains.
            choice: the powers.
        """
        return distortion_at(side_information(setup, choice).s, link_snr(setup))

    @staticmethod
    def receivers(
        setup: Setup, choice: Choice, distortion: FloatArray, joint: bool = True, quantized: bool = True
    ) -> tuple[Receiver, Receiver]:
        """The receivers of k and t, which use y_d and the reconstruction of y_r.

        Args:
            setup: the SNR and the gains.
            choice: the powers and equations.
            distortion: the variance D of the reconstruction error, shape ``(frames,)``.
            joint: whether each equation uses both signals.
            quantized: whether the reconstruction error is a lattice's quantization error, or else Gaussian.
        """
        weight = 1 / (1 + distortion)
        for_k, for_t = (
            Receiver.for_two_signals(equation, setup.snr, *gains, weight, quantized)
            for equation, gains in zip((choice.k, choice.t), gains_seen(setup, choice, joint), strict=True)
        )
        return for_k, for_t

    def expected_errors(self, setup: Setup, choice: Choice, joint: bool = True) -> FloatArray:
        """The predicted ``−ln P(the frame arrives)``, for the link, the unwrapping and both equations.

        Args:
            setup: the users' code, the SNR and the gains.
            choice: the powers and equations.
            joint: whether each equation uses both signals.
        """
        if not setup.thorough or setup.built_in_decoder:
            return self.rough_errors
        shape = (len(setup.links),)
        m = user_arrays.shaped(self.m, "iu", shape, "WynerZiv.m").astype(np.int64)
        margin = user_arrays.shaped(self.margin, "fiu", shape, "WynerZiv.margin").astype(np.float64)
        return tuning.expected_errors(setup.code, frames_of(setup, _checked(setup, choice), joint), m, margin)

    def convey(self, modem: Modem, heard: Heard) -> tuple[FloatArray, BoolArray, BoolArray]:
        """Quantize y_r at the relay, send its index, and reconstruct y_r at the destination.

        Args:
            modem, heard: the arguments of ``Scheme.deliver``.

        Returns:
            The reconstruction, flags for link errors, and flags for overloads without a link error.
        """
        if np.ptp(self.m):
            raise ValueError("these frames differ in m; let Scheme.groups return the m of the WynerZiv code")
        if self.m[0] == 1:
            never = np.zeros(modem.frames, np.bool_)
            return np.zeros_like(heard.at_destination), never, never
        source, link = codes_for(modem.code, int(self.m[0]))
        step = np.sqrt(self.distortion / source.fine.second_moment) / backend_of(source.fine).cell_side

        # The relay, in units of the quantizer's step.
        point, source_dither = modem.quantize(self.turn / step, heard.at_relay, source)
        index, link_dither = codebook_of(source).digits(point), modem.dither(link)
        second_slot = modem.forward(modem.transmit(index, link_dither, self.amplitude, link))

        # The destination takes the point with that index that is nearest to its own guess.
        for_link = Receiver.for_codeword(modem.snr, self.link_gain)
        received = modem.compute(for_link, [second_slot], [link_dither], link)
        weights = np.column_stack([self.turn * self.predictor / step, np.ones_like(step)])
        unwrapped = modem.unwrap(received, modem.mix(weights, heard.at_destination, source_dither), source)
        reconstruction = modem.mix((step * self.turn.conj())[:, None] * DIFFERENCE, unwrapped, source_dither)

        link_errors = modem.differ(index, received)
        overloads = codebook_of(source).differ(point, unwrapped)
        return reconstruction, link_errors, overloads & ~link_errors
