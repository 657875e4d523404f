"""The backend of a user's subclass of ``Lattice``: it checks all that the author's code returns."""

import hashlib
import math
import numbers
from functools import cached_property
from typing import Any

import numpy as np

from lattice._algebra.theta import Shells
from lattice._core.backend import MAX_DIM, BuiltIn, Decoded, Tuning
from lattice._core.methods import (
    Method,
    built_in_method,
    declares_exact,
    find_method,
    is_built_in,
    is_released,
)
from lattice._core.probe import Verdict, probe
from lattice._kernel.arrays import FloatArray, as_integer, as_real
from lattice._kernel.fingerprint import fingerprint
from lattice._kernel.warn import warn_user

# Testing that points lie on the lattice may cost more than finding them, so a long run tests a sample.
_ROWS_TESTED_IN_FULL, _SAMPLE_STEP = 1 << 12, 64
_MAX_TESTED_DIM = 1024
_BEST_SECOND_MOMENT = 1 / (2 * math.pi * math.e)  # the limit for a ball as its dimension grows


class Subclass(BuiltIn):
    """Calls the author's ``basis``, ``nearest`` and ``decode``."""

    _rows_seen = 0
    recipe = None

    @cached_property
    def _methods(self) -> dict[str, Method]:
        found = {name: find_method(self.owner, name) for name in ("basis", "nearest", "decode")}
        return {name: method for name, method in found.items() if method}

    @cached_property
    def _is_released(self) -> bool:
        return is_released(self.owner)

    @cached_property
    def _has_built_in_parent(self) -> bool:
        return built_in_method(self.owner, "basis") is not None

    @property
    def _changes_basis(self) -> bool:
        return self._has_built_in_parent and self._methods["basis"].is_users

    @property
    def has_decoder(self) -> bool:  # type: ignore[override]
        return "decode" in self._methods

    def _title(self, name: str) -> str:
        """The class and its member, for a message."""
        return f"{type(self.owner).__name__}.{self._methods[name].name if name in self._methods else name}"

    def check(self) -> None:
        for attribute, example in (("name", '"Mine"'), ("dim", "2")):
            if not hasattr(self.owner, attribute):
                raise TypeError(f"{self._title(attribute)} is missing; set it, as in {attribute} = {example}")
        if not (isinstance(self.owner.name, str) and self.owner.name.strip()):
            raise TypeError(f"{self._title('name')} must be some text, not {self.owner.name!r:.60}")
        as_integer(self.owner.dim, self._title("dim"), 1, MAX_DIM)

    @cached_property
    def tuning(self) -> Tuning:
        tuning = super().tuning
        return tuning._replace(row_multiple=self.hint("_row_multiple") or tuning.row_multiple)

    @property
    def rank(self) -> int:
        return len(self.owner.generator)

    @property
    def finds_nearest(self) -> bool:
        """True unless the class sets ``exact = False``. Reported results use ``exact`` itself."""
        return bool(self.owner.exact) or not declares_exact(self.owner)

    def known_dual(self) -> None:
        return None  # a built-in parent's dual need not be the subclass's

    def hint(self, name: str) -> Any:
        return None if name == "_log_volume" and self._changes_basis else super().hint(name)

    def basis(self) -> FloatArray:
        self.check()
        title, dim = self._title("basis"), self.owner.dim
        basis = _as_floats(self._methods["basis"].call(), title)
        if basis.ndim != 2 or basis.shape[1] != dim or not 1 <= len(basis) <= dim:
            raise ValueError(
                f"{title} must return the basis vectors as up to {dim} rows of length dim = {dim}, "
                f"but the shape is {basis.shape}"
            )
        if not np.isfinite(basis).all():
            raise ValueError(f"{title} returned NaN or infinity")
        if dim <= _MAX_TESTED_DIM:
            heights = np.abs(np.diag(np.linalg.qr(basis.T, mode="r")))
            if (heights <= 2.0**-50 * np.linalg.norm(basis, axis=1)).any():
                raise ValueError(f"{title} returned rows that depend on each other; give independent ones")
        return basis

    def nearest(self, x: FloatArray, out: FloatArray) -> None:
        title = self._title("nearest")
        out.fill(np.nan)  # so that entries which the method does not write are detected
        returned = self._methods["nearest"].call(x.copy(), out)  # the author may use x as scratch space
        if not np.isfinite(out).all():
            if returned is not None and returned is not out:
                raise TypeError(f"{title} must fill out, as in out[:] = points, not return its result")
            raise ValueError(
                f"{title} left part of out unfilled, or wrote NaN or infinity; fill it as in out[:] = points"
            )
        self._check_points(out, title)

    def decode(self, y: FloatArray, variance: FloatArray | float) -> Decoded:
        if not self.has_decoder:
            return super().decode(y, variance)
        method, title = self._methods["decode"], self._title("decode")
        returned = method.call(y.copy(), variance if method.is_released else np.full(len(y), variance))
        is_pair = isinstance(returned, tuple) and len(returned) == 2
        points, stalled = returned if is_pair else (returned, None)
        points = _as_floats(points, title)
        if points.shape != y.shape:
            raise ValueError(f"{title} must return points of shape {y.shape}, as y has, not {points.shape}")
        if not np.isfinite(points).all():
            raise ValueError(f"{title} returned NaN or infinity")
        if stalled is not None:
            stalled = np.array(stalled)
            if stalled.dtype != bool or stalled.shape != (len(y),):
                raise ValueError(
                    f"{title} must report the rows that did not converge as {len(y)} booleans, "
                    f"not as {stalled.dtype} of shape {stalled.shape}"
                )
        self._check_points(points, title)
        return points, stalled

    @cached_property
    def _inverse(self) -> tuple[FloatArray, float]:
        """The generator's inverse, and the most by which it magnifies an error."""
        inverse = np.linalg.pinv(self.owner.generator)
        return inverse, float(np.abs(inverse).sum(axis=0).max())

    def _check_points(self, points: FloatArray, title: str) -> None:
        if self.owner.dim > _MAX_TESTED_DIM:
            return
        rows = points[:: 1 if self._rows_seen < _ROWS_TESTED_IN_FULL else _SAMPLE_STEP]
        self._rows_seen += len(points)
        inverse, gain = self._inverse
        integers = np.rint(np.einsum("ij,jk", rows, inverse))  # not BLAS, which would start threads
        misses = np.abs(rows - np.einsum("ij,jk", integers, self.owner.generator)).max(axis=1)
        slack = 1e-3 * self.cell_side + 1e-5 * np.abs(rows).max(axis=1)  # it allows for work in float32
        # Skip rows whose tolerance could change a rounded coordinate, since the test is unreliable there.
        for row in rows[(misses > slack) & (slack * gain < 0.5)][:1]:
            shown = ", ".join(f"{value + 0.0:.6g}" for value in row[:8]) + ", ..." * (len(row) > 8)
            raise ValueError(
                f"{title} gave ({shown}), which is not an integer combination of the rows of "
                f"{self._title('basis')}"
            )

    def _stated(self, name: str) -> tuple[Any, bool]:
        """Return the constant ``name``, and whether the user defined it rather than a built-in parent."""
        if (released := self.hint(f"_{name}")) is not None and self._is_released:
            return released, True
        home = next(parent for parent in type(self.owner).__mro__ if name in vars(parent))
        value = getattr(self.owner, name)
        is_own = not is_built_in(home) or (name in vars(self.owner) and not self._has_built_in_parent)
        return None if is_own and self._is_released else value, is_own

    @property
    def known_second_moment(self) -> float | None:
        """Inherit the second moment only if the basis is unchanged and the quantizer is exact."""
        nearest = self.verdict().nearest
        value, is_own = self._stated("known_second_moment")
        if value is None or not is_own:
            return value if nearest and not self._changes_basis else None
        return as_real(value, self._title("known_second_moment"), _BEST_SECOND_MOMENT, 1e100)

    @property
    def known_shells(self) -> Shells | None:
        value, is_own = self._stated("known_shells")
        if value is None or not is_own:
            return None if self._changes_basis else value
        return _as_shells(value, self._title("known_shells"))

    def verdict(self) -> Verdict:
        """Return the result of ``probe``, which runs again if a parameter such as a list size has changed."""
        parameters, known = self.memo.get("verdict", (None, None))
        if parameters == self._parameters():
            return known
        found = probe(self)
        self.memo["verdict"] = self._parameters(), found
        if known and found != known:
            self.memo.pop("second_moment", None)
        if found != known and found.nearest is False and self.owner.exact:
            warn_user(
                f"{self.owner.name} says exact = True, but its quantizer misses the nearest point on some "
                "test points; correct the quantizer, or set exact = False"
            )
        return found

    def _parameters(self) -> dict[str, object]:
        return {
            name: value for name, value in vars(self.owner).items() if isinstance(value, int | float | str)
        }

    @property
    def identity(self) -> dict[str, Any]:
        """The name, a checksum of the basis, and a fingerprint of the user's code.

        A checksum of the quantizer's output is added unless it finds the nearest points. A class written for
        release 0.1.0 has no fingerprint of its code, so that its stored runs can still be resumed.
        """
        found = self.verdict()
        basis = hashlib.sha256(self.owner.generator.tobytes()).hexdigest()[:32]
        identity = {"name": self.owner.name, "digest": basis}
        if not found.nearest or self._changes_basis:
            identity["quantizer"] = found.digest
        elif self._has_built_in_parent:
            identity = self.hint("_definition") or identity
        if self._uses_public_names:
            # A class made by calling type() looks like a library's, so its methods are hashed separately.
            methods = [method.call for method in self._methods.values() if method.is_users]
            identity = identity | {"code": fingerprint((self.owner, methods))}
        return identity

    @property
    def _uses_public_names(self) -> bool:
        """Whether the class uses the public method names or constants, which release 0.1.0 did not have."""
        if any(method.is_users and not method.is_released for method in self._methods.values()):
            return True
        return not self._is_released and any(
            self._stated(c)[1] for c in ("known_second_moment", "known_shells")
        )


def _as_floats(returned: Any, title: str) -> FloatArray:
    try:
        if returned is not None and np.asarray(returned).dtype.kind in "fiubO":
            return np.array(returned, np.float64, order="C")
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{title} must return an array of real numbers, not {returned!r:.60}")


def _as_shells(value: Any, title: str) -> Shells:
    try:
        shells = tuple((float(norm), count) for norm, count in value)
    except (TypeError, ValueError):
        shells = ()
    norms = np.array([0, *(norm for norm, _ in shells)])
    counted = all(isinstance(count, numbers.Integral) and int(count) > 0 for _, count in shells)
    if not (shells and counted and np.isfinite(norms).all() and (np.diff(norms) > 0).all()):
        raise ValueError(
            f"{title} must be pairs of a squared norm and a count, ascending and without the origin, "
            f"as in ((2, 4), (4, 4)), not {value!r:.60}"
        )
    return tuple((norm, int(count)) for norm, count in shells)
