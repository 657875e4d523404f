"""The predicted frame error rates that result rows show beside the measured ones.

Each comes from the scheme's own ``expected_errors``, given a setup with another model of a decoding.
"""

import abc
import dataclasses
import math

import numpy as np

import lattice
from lattice import NestedCode
from lattice._internal import backend_of, factors_of
from lattice._kernel.arrays import FloatArray
from relay._core.error_model import facets
from relay._core.error_model.shared_noise import fail_together
from relay._core.plan import Plan
from relay._core.receivers import Receiver
from relay._core.setup import Setup

_NEXT_SHELL = 1.45  # over the least squared norm; a nearer one would have its share of the errors
_OFF_AXIS = 0.01  # the share of a noise that a complex weight may turn away from the shortest vectors
_MOST_BLOCK_ERRORS, _LEAST_ERRORS = 1e-2, 1e-30
#: Among many facets, a long noise crosses several. That takes a share c p^¼ ln(facets / 240) off a block's
#: predicted rate p. The factor c is fitted to importance sampling of BW16 and Leech.
_OVERLAP = 0.3


def _has_known_tails(code: NestedCode) -> bool:
    """Whether the code is shaped by its own lattice, and errors are dominated by the shortest vectors."""
    if not facets.knows_cell(code):
        return False
    block = factors_of(code.fine)[0]
    return all(norm > _NEXT_SHELL * block.min_norm for norm, _ in backend_of(block).shells[1:])


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Model(Setup, abc.ABC):
    """A setup with its own model of a decoding. It notes the decodings that the scheme asks about."""

    decodings: list[tuple[Receiver, float]] = dataclasses.field(default_factory=list)

    def expected_errors(self, receiver: Receiver) -> FloatArray:
        errors = self.errors_of(receiver)
        self.decodings.append((receiver, float(errors[0])))
        return errors

    @abc.abstractmethod
    def errors_of(self, receiver: Receiver) -> FloatArray:
        """Return the expected errors of this decoding in the subclass's model."""


class _FirstShell(_Model):
    """The tail of the real effective noise along the shortest vectors; NaN where it cannot be trusted."""

    def errors_of(self, receiver: Receiver) -> FloatArray:
        block, copies = factors_of(self.code.fine)
        errors = facets.decoding_errors(self.code, receiver) / copies
        errors /= 1 + _OVERLAP * errors**0.25 * math.log(max(block.kissing_number / 240, 1))
        is_trusted = errors < _MOST_BLOCK_ERRORS
        if (
            receiver.equation.dtype.kind == "c"
        ):  # a weight has two shares, its real part's and the imaginary's
            parts = receiver.shares[:, :4].reshape(len(errors), 2, 2)
            is_trusted &= parts.min(axis=2).sum(axis=1) < _OFF_AXIS
        return np.where(is_trusted, copies * errors, np.nan)


class _Spheres(_Model):
    """Both cells are balls of the frame's dimension, and the effective noise is Gaussian."""

    def errors_of(self, receiver: Receiver) -> FloatArray:
        dim = self.code.dim
        second_moment = math.exp(2 * math.lgamma(dim / 2 + 1) / dim) / ((dim + 2) * math.pi)
        vnr = 1 / (2 * math.pi * math.e * second_moment * 16**self.code.rate * receiver.noise)
        return -np.log1p(-np.minimum(lattice.sphere_bound(dim, 10 * np.log10(vnr)), 1 - 1e-15))


def _error_rate(plan: Plan, model: type[_Model]) -> float | None:
    fields = {field.name: getattr(plan.setup, field.name) for field in dataclasses.fields(Setup)}
    setup = dataclasses.replace(model(**fields), thorough=True)
    errors = float(plan.scheme.expected_errors(setup)[0])
    is_trusted = errors > _LEAST_ERRORS and not fail_together(setup.decodings, errors)
    return -math.expm1(-errors) if is_trusted else None


def predictions(plan: Plan) -> dict[str, float | None]:
    """The columns ``fer_predicted`` and ``fer_sphere`` of a plan for one channel."""
    if not plan.scheme.predictable:
        return {"fer_predicted": None, "fer_sphere": None}
    predicted = _error_rate(plan, _FirstShell) if _has_known_tails(plan.setup.code) else None
    sphere = _error_rate(plan, _Spheres)
    if predicted and sphere and sphere > predicted:  # the noise is mostly codewords, and far from Gaussian
        sphere = None
    return {"fer_predicted": predicted, "fer_sphere": sphere}
