"""The checks between a user's scheme and the kernels, which check nothing.

``what`` names the argument or the method, for the error. Built-in schemes skip these checks.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice import NestedCode
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray, dense
from relay._core.norms import norms
from relay._core.options import largest_coefficient
from relay._core.records import Choice, Claim, Delivery
from relay._core.setup import Setup

_KINDS = {
    "fiuc": "numbers",
    "iuc": "Gaussian integers",
    "fiu": "real numbers",
    "iu": "integers",
    "b": "True or False",
    "biu": "flags or whole numbers",
}
_STEP_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


def in_field(kinds: str, is_complex: bool) -> str:
    """Add the complex dtype kind to ``kinds`` if the channel is complex."""
    return kinds + "c" * is_complex


def _array(values: Any, kinds: str, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise TypeError(f"{what} must be an array of {_KINDS[kinds]}, not of {array.dtype}")
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, not NaN or infinity")
    return array


def shaped(values: Any, kinds: str, shape: tuple[int, ...], what: str) -> NDArray[Any]:
    """Check that the array has exactly this shape and one of these dtype kinds."""
    array = _array(values, kinds, what)
    if array.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, with a row for each frame, not {array.shape}")
    return array


def coefficients(values: Any, kinds: str, frames: int, row: tuple[int, ...], what: str) -> NDArray[Any]:
    """Check an array that has a row of the shape ``row`` for each frame, or one row for all frames."""
    array = _array(values, kinds, what)
    array = array[None] if array.shape == row else array
    if array.shape not in ((1, *row), (frames, *row)):
        raise ValueError(f"{what} must have the shape {(frames, *row)} or {(1, *row)}, not {array.shape}")
    real = np.float64 if "f" in kinds else np.int64
    return dense(array, np.complex128 if array.dtype.kind == "c" else real)


def signal(values: Any, frames: int, code: NestedCode, what: str) -> FloatArray:
    """Check a signal or a dither, which has a row for each frame."""
    return dense(shaped(values, "fiu", (frames, code.dim), what), np.float64)


def digits(values: Any, frames: int, code: NestedCode, what: str) -> IntArray:
    """Check digits of the code, which have a row for each frame."""
    array = shaped(values, "iu", (frames, code.dim), what)
    if ((array < 0) | (array >= code.moduli)).any():
        raise ValueError(f"{what} must have digit i from 0 to code.moduli[i] - 1; reduce it first")
    return dense(array, np.int64)


def equation(values: Any, frames: int, setup: Setup, what: str, row: tuple[int, ...] = ()) -> FieldArray:
    """Check an equation's coefficients, which must lie in the setup's ring; by default one for each user."""
    ring, row = setup.ring, row or (len(setup.links.network.users),)
    array = coefficients(values, in_field("iu", ring.is_complex), frames, row, what).astype(ring.dtype)
    if ring.is_complex and not ring.contains(array):
        raise ValueError(f"{what} must be {ring.elements}, such as 2 + 1j")
    if (np.abs(array * 1.0) > (largest := largest_coefficient(ring))).any():
        raise ValueError(f"{what} must have coefficients of at most {largest} in size")
    return array


def solvable(k: Any, t: Any, frames: int, setup: Setup, what: str) -> tuple[FieldArray, FieldArray]:
    """Check that k and t can be solved modulo the code, and return them with equally many rows."""
    users = len(setup.links.network.users)
    k, t = (
        equation(a, frames, setup, f"{name} in {what}", (np.shape(a)[1], users) if np.ndim(a) == 3 else ())
        for name, a in (("k", k), ("t", t))
    )
    k, t = (np.repeat(a, max(len(k), len(t)) // len(a), axis=0) for a in (k, t))
    matrices = Choice(k, k, k, t).equations
    for matrix in matrices[~setup.can_solve(matrices)][:1]:
        determinant = setup.ring.nearest(np.linalg.det(matrix[:users])).item() if len(matrix) >= users else 0
        raise ValueError(
            f"k and t in {what} cannot be solved modulo {setup.code.name}: their determinant "
            f"{determinant:g} shares a factor with its moduli"
        )
    return k, t


def for_each_frame(values: Any, frames: int, what: str) -> NDArray[Any]:
    """Check that a scheme's method returned one number for each frame."""
    array = np.asarray(values)
    if array.shape != (frames,) or array.dtype.kind not in "fiub":
        raise ValueError(f"{what} must return a number for each of the {frames} frames, not {values!r:.60}")
    return array


def json_data(values: Any, what: str) -> dict[str, Any]:
    """Check that a scheme's method returned a dict that can be stored as JSON."""
    try:
        return dict(json.loads(json.dumps(dict(values), allow_nan=False, default=lambda x: x.tolist())))
    except (TypeError, ValueError, AttributeError):
        raise ValueError(f"{what} must return a dict of finite numbers, text and lists") from None


def choice(found: Any, setup: Setup, what: str) -> Choice:
    """Check that ``Scheme.choose`` returned powers within the limits, and solvable equations."""
    if not isinstance(found, Choice):
        raise TypeError(f"{what} must return a relay.Choice, not {type(found).__name__}")
    frames, network, numbers = len(setup.links), setup.links.network, in_field("fiu", setup.ring.is_complex)
    relays = () if len(network.relays) == 1 else (len(network.relays),)
    users = coefficients(
        found.users, numbers, frames, (len(network.users),), f"the users' amplitudes from {what}"
    )
    relay = coefficients(found.relay, "fiu", frames, relays, f"the relay's amplitude from {what}")
    amplitudes = *users.T, *(relay.T if relays else [relay])
    for node, amplitude, limit in zip(network.senders, amplitudes, setup.limits, strict=True):
        if (power := norms(amplitude).max()) > limit * (1 + 1e-9):
            raise ValueError(f"{what} gives {network.title_of(node)} the power {power:g} P, past its limit")
    arrays = users, relay, *solvable(found.k, found.t, frames, setup, what)
    return Choice._make(np.repeat(array, frames // len(array), axis=0) for array in arrays)


def _arrays_in(value: Any) -> Iterator[NDArray[Any]]:
    if isinstance(value, np.ndarray) and value.ndim:
        yield value
    elif isinstance(value, tuple | list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(part)


def planned(result: object, attributes: dict[str, Any], frames: int, what: str) -> None:
    """Check that ``Scheme.plan`` returned None, and that each array it set has a row for each frame."""
    if result is not None:
        raise TypeError(f"{what} must keep its results as attributes of self, and return nothing")
    for name, value in attributes.items():
        for array in _arrays_in(value):
            if len(array) != frames:
                raise ValueError(
                    f"{what} set {name} with the shape {array.shape}, but it needs a row for each of the "
                    f"{frames} frames; set a constant in the class or in __init__"
                )


def _step(step: Any, frames: int, setup: Setup, what: str) -> NDArray[Any] | list[Claim]:
    claims = [step] if isinstance(step, Claim) else step
    if isinstance(claims, list | tuple) and claims and all(isinstance(claim, Claim) for claim in claims):
        return [
            Claim(
                equation(claim.equation, frames, setup, f"the equation claimed in {what}"),
                digits(claim.digits, frames, setup.code, f"the digits claimed in {what}"),
            )
            for claim in claims
        ]
    counts = shaped(step, "biu", (frames,), what)
    if ((counts < 0) | (counts >= 2**31)).any():
        raise ValueError(f"{what} is a count, and must be from 0 to 2^31 - 1")
    return counts


def delivery(found: Any, frames: int, setup: Setup, what: str) -> Delivery:
    """Check the ``Delivery`` that ``Scheme.deliver`` returned."""
    if not isinstance(found, Delivery):
        raise TypeError(f"{what} must return a relay.Delivery, not {type(found).__name__}")
    users = list(map(setup.links.network.title_of, setup.links.network.users))
    if not hasattr(found.messages, "__len__") or len(found.messages) != len(users):
        raise ValueError(f"{what} must deliver {len(users)} messages, those of {' and '.join(users)}")
    messages = tuple(digits(one, frames, setup.code, f"a message from {what}") for one in found.messages)
    if not isinstance(found.steps, Mapping):
        raise TypeError(f"the steps from {what} must be a dict by name, not {type(found.steps).__name__}")
    steps = {}
    for name, step in found.steps.items():
        if not (isinstance(name, str) and _STEP_NAME.fullmatch(name)):
            raise ValueError(f"{what} has a step named {name!r:.60}; use letters, digits and underscores")
        steps[name] = _step(step, frames, setup, f"the step {name} of {what}")
    excused = None if found.excused is None else shaped(found.excused, "b", (frames,), f"excused from {what}")
    if not (isinstance(found.in_turn, tuple | list) and all(name in list(steps) for name in found.in_turn)):
        raise ValueError(f"in_turn of a Delivery must list names of its steps, not {found.in_turn!r:.60}")
    return Delivery(messages, steps, excused, tuple(found.in_turn))
