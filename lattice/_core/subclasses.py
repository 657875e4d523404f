"""Users' subclasses of ``Lattice``: what may be believed of them, and what tells two of them apart.

A name and a basis do not fix a quantizer. So a user's quantizer is tried on seeded probe points. If it finds
the points that the exact search finds, the name and basis identify it. If not, a digest of its answers is
added, and its stored counts never mix with those of another quantizer.
"""

import hashlib
import inspect
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lattice._kernel.arrays import FloatArray
from lattice._kernel.warn import warn_user

if TYPE_CHECKING:
    from lattice._core.base import Lattice

#: Listed by name, since a mark on the class would be inherited, or copied along with its file.
BUILT_IN = frozenset(
    {
        "lattice._families.barnes_wall.list_decoder.BarnesWall",
        "lattice._families.barnes_wall.bw16.BW16",
        "lattice._families.e8.E8",
        "lattice._families.e6_e7.Seven",
        "lattice._families.e6_e7.Six",
        "lattice._families.from_matrix.Searched",
        "lattice._families.zn_dn.Checkerboard",
        "lattice._families.zn_dn._Integers",
        "lattice._families.ldlc.low_density.LDLC",
        "lattice._families.ldlc.shaping.Shaping",
        "lattice._families.leech.decoder.Leech",
        "lattice._core.product.Product",
        "lattice._families.roots.CheckerboardDual",
        "lattice._core.similar.Framed",
        "lattice._core.similar.Rotated",
        "lattice._core.similar.Similar",
        "lattice._families.an.Simplex",
        "lattice._families.an.SimplexDual",
    }
)

# A change to the next three constants renames stored points.
_PROBE_VNRS_DB = (-6.0, 0.0, 3.0)  # from nearly uniform over a cell to the noise that a decoder meets
_PROBE_VALUES = 1 << 14  # coordinates at each VNR, in 16 to 1024 points
_LARGEST_SEARCHED_RANK = 40  # above it the exact search takes too long

_SAME_POINT = 1e-3  # of the side of a cell; it allows for a quantizer that works in float32


def is_built_in(cls: type) -> bool:
    """Whether this very class is one of latticesim's; a subclass of one is not."""
    return f"{cls.__module__}.{cls.__qualname__}" in BUILT_IN


class _Unsaid:
    """Reads as False, but can be told from an author's own ``exact = False``."""

    def __get__(self, instance: object, owner: type | None = None) -> bool:
        return False


UNSAID: Any = _Unsaid()


def is_unsaid(lattice: "Lattice") -> bool:
    """Whether neither the lattice nor its class says if the quantizer is exact."""
    return inspect.getattr_static(lattice, "exact") is UNSAID


def inherits(cls: type, attribute: str) -> bool:
    """Whether a user's class has this attribute from a built-in lattice."""
    owner = next(parent for parent in cls.__mro__ if attribute in vars(parent))
    return owner is not cls and is_built_in(owner)


class Verdict(NamedTuple):
    """What the probes showed.

    Attributes:
        nearest: whether every answer was the nearest point; None if the search is out of reach.
        digest: of the answers.
    """

    nearest: bool | None
    digest: str


def _probe(lattice: "Lattice") -> Verdict:
    """Quantize and decode lattice points in noise."""
    basis, count = lattice.generator, min(max(16, _PROBE_VALUES // lattice.dim), 1024)
    inverse, search = np.linalg.pinv(basis), _exact_search(lattice)
    rng = np.random.RandomState(0)  # NumPy keeps the legacy generator's stream fixed
    nearest, digest = True, hashlib.sha256()
    for vnr_db in _PROBE_VNRS_DB:
        variance = lattice._unit**2 / (2 * math.pi * math.e * 10 ** (vnr_db / 10))
        noise = math.sqrt(variance) * rng.standard_normal((count, lattice.dim))
        heard = (rng.randint(-8, 8, (count, lattice.rank), np.int64) + noise @ inverse) @ basis
        quantized = heard - lattice.mod(heard.copy())
        decoded, stalled = lattice._detect(heard.copy(), variance)
        for points in (quantized, decoded):
            digest.update(_rounded(points @ inverse))
        if stalled is not None and stalled.any():
            digest.update(stalled.tobytes())
            nearest = False
        if search is not None:
            misses = np.abs(np.stack([quantized, decoded]) - search.quantize(heard))
            nearest = nearest and bool(misses.max() <= _SAME_POINT * lattice._unit)
    return Verdict(None if search is None else nearest, digest.hexdigest()[:32])


def _rounded(coordinates: FloatArray) -> bytes:
    """Without the last digits, in which machines differ, and without negative zeros."""
    return (np.rint(64 * coordinates) + 0.0).astype("<f8").tobytes()


def _exact_search(lattice: "Lattice") -> "Lattice | None":
    from lattice._families.from_matrix import from_generator  # late, since that module builds on this one

    try:
        return from_generator(lattice.generator) if lattice.rank <= _LARGEST_SEARCHED_RANK else None
    except ValueError:  # the basis is past a limit of the search
        return None


def _parameters(lattice: "Lattice") -> dict[str, object]:
    return {name: value for name, value in vars(lattice).items() if isinstance(value, int | float | str)}


def verdict(lattice: "Lattice") -> Verdict:
    """The lattice's verdict. It is found anew after a change to a parameter, such as a list size."""
    parameters, known = vars(lattice).get("_probed", (None, None))
    if parameters == _parameters(lattice):
        return known
    found = _probe(lattice)
    vars(lattice)["_probed"] = _parameters(lattice), found
    if known and found != known:
        vars(lattice).pop("_measured_second_moment", None)
    if found != known and found.nearest is False and lattice.exact:
        warn_user(
            f"{lattice.name} says exact = True, but its quantizer misses the nearest point on some test "
            "points; correct the quantizer, or set exact = False"
        )
    return found


def _has_built_in_parent(cls: type) -> bool:
    return any(map(is_built_in, cls.__mro__[1:]))


def changes_basis(cls: type) -> bool:
    """Whether a user's class derives from a built-in lattice, but has another basis."""
    return _has_built_in_parent(cls) and not inherits(cls, "_basis")


def keeps_cell(lattice: "Lattice") -> bool:
    """Whether a published second moment holds: a built-in parent's needs its basis and nearest points."""
    cls = type(lattice)
    if is_built_in(cls):
        return True
    nearest = verdict(lattice).nearest is True
    return not _has_built_in_parent(cls) or (nearest and not changes_basis(cls))


def _is_in_catalog(lattice: "Lattice") -> bool:
    """Whether its name leads to it alone, as for a lattice that was added to a clone."""
    from lattice._core.registry import get  # late, since that module builds on this one

    if not type(lattice).__module__.startswith("lattice."):
        return False
    try:
        named = get(lattice.name)
    except ValueError:
        return False
    return type(named) is type(lattice) and np.array_equal(named.generator, lattice.generator)


def identity(lattice: "Lattice") -> dict[str, Any]:
    """``Lattice._identity`` for a user's class."""
    found = verdict(lattice)
    basis = {"digest": hashlib.sha256(lattice.generator.tobytes()).hexdigest()[:32]}
    if not found.nearest or changes_basis(type(lattice)):
        return {"name": lattice.name} | basis | {"quantizer": found.digest}
    if inherits(type(lattice), "_definition") or _is_in_catalog(lattice):
        return lattice._definition
    return {"name": lattice.name} | basis
