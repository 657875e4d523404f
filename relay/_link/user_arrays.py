"""The checks between a user's scheme and the kernels, which check nothing.

``what`` names the argument or the method, for the error. Our own schemes are held by tests and skip these.
"""

import functools
import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel import Links
from lattice import NestedCode
from lattice._kernel.arrays import FieldArray, FloatArray, IntArray, dense
from relay._link.records import Choice, Claim, Delivery
from relay._rates.norms import norms
from relay._rates.options import MAX_COEFFICIENT, MAX_COMPLEX_COEFFICIENT, integer_size

_KINDS = {
    "fiuc": "numbers",
    "iuc": "Gaussian integers",
    "fiu": "real numbers",
    "iu": "integers",
    "b": "True or False",
    "biu": "flags or whole numbers",
}
_STEP_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@functools.singledispatch
def is_built_in(scheme: object) -> bool:
    """Whether this is one of latticesim's own schemes; a user's subclass of one is not."""
    return type(scheme).__module__.startswith("relay._schemes.")


def in_field(kinds: str, is_complex: bool) -> str:
    """These kinds of dtype, and on a complex channel the complex one too."""
    return kinds + "c" * is_complex


def _array(values: Any, kinds: str, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise TypeError(f"{what} must be an array of {_KINDS[kinds]}, not of {array.dtype}")
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, not NaN or infinity")
    if kinds == "iuc" and (array != np.rint(array)).any():
        raise ValueError(f"{what} must be Gaussian integers, such as 2 + 1j")
    return array


def shaped(values: Any, kinds: str, shape: tuple[int, ...], what: str) -> NDArray[Any]:
    """An array of just this shape."""
    array = _array(values, kinds, what)
    if array.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, with a row for each frame, not {array.shape}")
    return array


def coefficients(values: Any, kinds: str, frames: int, row: tuple[int, ...], what: str) -> NDArray[Any]:
    """An array with a row of this shape for each frame, or with one row for all."""
    array = _array(values, kinds, what)
    array = array[None] if array.shape == row else array
    if array.shape not in ((1, *row), (frames, *row)):
        raise ValueError(f"{what} must have the shape {(frames, *row)} or {(1, *row)}, not {array.shape}")
    real = np.float64 if "f" in kinds else np.int64
    return dense(array, np.complex128 if array.dtype.kind == "c" else real)


def signal(values: Any, frames: int, code: NestedCode, what: str) -> FloatArray:
    """A signal or dither for each frame."""
    return dense(shaped(values, "fiu", (frames, code.dim), what), np.float64)


def digits(values: Any, frames: int, code: NestedCode, what: str) -> IntArray:
    """A message for each frame."""
    array = shaped(values, "iu", (frames, code.dim), what)
    if ((array < 0) | (array >= code.moduli)).any():
        raise ValueError(f"{what} must have digit i from 0 to code.moduli[i] - 1; reduce it first")
    return dense(array, np.int64)


def equation(values: Any, frames: int, is_complex: bool, what: str) -> FieldArray:
    """Two integer coefficients for each frame, or for all."""
    array = coefficients(values, in_field("iu", is_complex), frames, (2,), what)
    array, largest = (array + 0j, MAX_COMPLEX_COEFFICIENT) if is_complex else (array, MAX_COEFFICIENT)
    if (np.abs(array * 1.0) > largest).any():
        raise ValueError(f"{what} must have coefficients of at most {largest} in size")
    return array


def solvable(
    k: Any, t: Any, frames: int, code: NestedCode, is_complex: bool, what: str
) -> tuple[FieldArray, FieldArray]:
    """Two equations with equally many rows, which can be solved modulo the code."""
    k, t = np.broadcast_arrays(
        equation(k, frames, is_complex, f"k in {what}"), equation(t, frames, is_complex, f"t in {what}")
    )
    determinants = np.unique(k[:, 0] * t[:, 1] - k[:, 1] * t[:, 0]).tolist()
    for determinant in determinants:
        if any(
            math.gcd(integer_size(determinant), modulus) != 1 for modulus in np.unique(code.moduli).tolist()
        ):
            raise ValueError(
                f"k and t in {what} cannot be solved modulo {code.name}: their determinant {determinant} "
                "shares a factor with its moduli"
            )
    return k.copy(), t.copy()


def for_each_frame(values: Any, frames: int, what: str) -> NDArray[Any]:
    """A number for each frame, as a method returned it."""
    array = np.asarray(values)
    if array.shape != (frames,) or array.dtype.kind not in "fiub":
        raise ValueError(f"{what} must return a number for each of the {frames} frames, not {values!r:.60}")
    return array


def json_data(values: Any, what: str) -> dict[str, Any]:
    """A dict that can be stored."""
    try:
        return dict(json.loads(json.dumps(dict(values), allow_nan=False, default=lambda x: x.tolist())))
    except (TypeError, ValueError, AttributeError):
        raise ValueError(f"{what} must return a dict of finite numbers, text and lists") from None


def choice(found: Any, links: Links, code: NestedCode, limits: tuple[float, ...], what: str) -> Choice:
    """Powers within the limits and solvable equations, with a row for each frame."""
    if not isinstance(found, Choice):
        raise TypeError(f"{what} must return a relay.Choice, not {type(found).__name__}")
    frames, numbers = len(links), in_field("fiu", links.is_complex)
    users = coefficients(found.users, numbers, frames, (2,), f"the users' amplitudes from {what}")
    relay = coefficients(found.relay, "fiu", frames, (), f"the relay's amplitude from {what}")
    for node, amplitude, limit in zip(("A", "B", "the relay"), (*users.T, relay), limits, strict=True):
        if norms(amplitude).max() > limit * (1 + 1e-9):
            raise ValueError(f"{what} gives {node} the power {norms(amplitude).max():g} P, past its limit")
    arrays = users, relay, *solvable(found.k, found.t, frames, code, links.is_complex, what)
    return Choice._make(np.repeat(array, frames // len(array), axis=0) for array in arrays)


def _arrays_in(value: Any) -> Iterator[NDArray[Any]]:
    if isinstance(value, np.ndarray) and value.ndim:
        yield value
    elif isinstance(value, tuple | list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(part)


def planned(result: object, attributes: dict[str, Any], frames: int, what: str) -> None:
    """What ``Scheme.plan`` returned and set."""
    if result is not None:
        raise TypeError(f"{what} must keep its results as attributes of self, and return nothing")
    for name, value in attributes.items():
        for array in _arrays_in(value):
            if len(array) != frames:
                raise ValueError(
                    f"{what} set {name} with the shape {array.shape}, but it needs a row for each of the "
                    f"{frames} frames; set a constant in the class or in __init__"
                )


def _step(
    step: Any, frames: int, code: NestedCode, is_complex: bool, what: str
) -> NDArray[Any] | list[Claim]:
    claims = [step] if isinstance(step, Claim) else step
    if isinstance(claims, list | tuple) and claims and all(isinstance(claim, Claim) for claim in claims):
        return [
            Claim(
                equation(claim.equation, frames, is_complex, f"the equation claimed in {what}"),
                digits(claim.digits, frames, code, f"the digits claimed in {what}"),
            )
            for claim in claims
        ]
    counts = shaped(step, "biu", (frames,), what)
    if ((counts < 0) | (counts >= 2**31)).any():
        raise ValueError(f"{what} is a count, and must be from 0 to 2^31 - 1")
    return counts


def delivery(found: Any, frames: int, code: NestedCode, is_complex: bool, what: str) -> Delivery:
    """What ``Scheme.deliver`` returned."""
    if not isinstance(found, Delivery):
        raise TypeError(f"{what} must return a relay.Delivery, not {type(found).__name__}")
    if not hasattr(found.messages, "__len__") or len(found.messages) != 2:
        raise ValueError(f"{what} must deliver two messages, those of A and B")
    a, b = (digits(message, frames, code, f"a message from {what}") for message in found.messages)
    if not isinstance(found.steps, Mapping):
        raise TypeError(f"the steps from {what} must be a dict by name, not {type(found.steps).__name__}")
    steps = {}
    for name, step in found.steps.items():
        if not (isinstance(name, str) and _STEP_NAME.fullmatch(name)):
            raise ValueError(f"{what} has a step named {name!r:.60}; use letters, digits and underscores")
        steps[name] = _step(step, frames, code, is_complex, f"the step {name} of {what}")
    excused = None if found.excused is None else shaped(found.excused, "b", (frames,), f"excused from {what}")
    if not (isinstance(found.in_turn, tuple | list) and all(name in list(steps) for name in found.in_turn)):
        raise ValueError(f"in_turn of a Delivery must list names of its steps, not {found.in_turn!r:.60}")
    return Delivery((a, b), steps, excused, tuple(found.in_turn))
