"""The more accurate prediction of error rates, by which a plan for fixed gains is chosen.

A decoding fails when the noise crosses a facet of the fine lattice's cell. We find the Gaussian noise that
crosses the nearest facet as often as the real noise does, and take the union bound in that noise. The union
counts a long noise at many facets at once, so where errors are frequent the sphere model is more accurate.
Both tend to overestimate, so the prediction is the smaller of the two.

A lattice whose facets are not known has the sphere model alone.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import backend_of, factors_of, unscaled
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import kernel, lean_kernel
from relay._core.error_model import cell_density
from relay._core.error_model.cell_density import Shares, gaussian_distance
from relay._core.error_model.sphere import (
    ROOTS,
    UNION_IS_TIGHT,
    SphereModel,
    errors_at,
    look_up,
    model_of,
    unit_vnr,
)
from relay._core.receivers import Receiver, noise_and_shares

#: No simulation tells smaller error rates apart.
NEVER_SEEN = 1e-20
_LONGEST_BLOCK = 64  # in a longer one the noise is close to Gaussian along any direction that matters


class Predictor(NamedTuple):
    """How often one block of a lattice is decoded wrongly.

    Attributes:
        sphere: the sphere model.
        union: like ``sphere.table``, for the union bound; empty if the facets are not known.
        cell: the cumulants of a codeword along a shortest vector.
        facet: the distance to the nearest facet, in standard deviations of the noise at a VNR of 1.
    """

    sphere: SphereModel
    union: FloatArray
    cell: FloatArray
    facet: float


def _facet_distance(block: Lattice) -> float:
    """Compute ``Predictor.facet``, or return infinity if the shortest vectors cannot be found."""
    try:
        return math.sqrt(2 * math.pi * math.e * block.min_norm) / (2 * backend_of(block).cell_side)
    except ValueError:
        return math.inf


def _cell_along_shortest(block: Lattice, cell: Lattice, facet: float) -> FloatArray | None:
    """The cumulant table of a codeword along a shortest vector, or None if it is not known."""
    if not backend_of(block).finds_nearest or facet == math.inf or block.dim > _LONGEST_BLOCK:
        return None
    if backend_of(cell).identity != backend_of(unscaled(block)[0]).identity:
        return cell_density.ball(max(block.dim, cell.dim))
    # With this many shortest vectors, as in a perfect lattice, their facets are nearly the whole surface.
    if block.kissing_number < block.dim * (block.dim + 1):
        return None
    distance = facet / math.sqrt(2 * math.pi * math.e * block.second_moment)
    return cell_density.towards_facet(block.dim, block.kissing_number, distance)


def _union_table(block: Lattice, facet: float) -> FloatArray:
    """Tabulate ``Predictor.union`` from the union bound U, the mean number of facets that the noise crosses.

    We take that number as negative binomial, so it is 0 with the chance (1 + c U)^(−1/c). The two facets of Z
    exclude each other, which is c = −1. The 240 of E8 are crossed in clusters, and measurements give c = 2.
    """
    from scipy.special import ndtr

    nearest = block.kissing_number * ndtr(-facet * ROOTS**1.5)  # it goes on where ``union_bound`` stops at 1
    union = np.maximum(lattice.union_bound(block, 30 * np.log10(ROOTS + 1e-9)), np.maximum(nearest, 1e-300))
    clustering = min(3 * math.log(block.kissing_number / 2, 120) - 1, 2.0)
    return np.log(np.log1p(np.maximum(clustering * union, 1e-15 - 1)) / clustering)


@functools.lru_cache(maxsize=64)
def predictor_of(fine: Lattice, shaping: Lattice) -> Predictor:
    """The predictor for a block of ``fine``, in noise that holds points of the cell of ``shaping``."""
    block = factors_of(fine)[0]
    sphere, facet = model_of(block, shaping), _facet_distance(block)
    cell = _cell_along_shortest(block, unscaled(factors_of(shaping)[0])[0], facet)
    if cell is None:
        return Predictor(sphere, np.empty(0), np.empty((0, 3)), facet)
    return Predictor(sphere, _union_table(block, facet), cell, facet)


def knows_cell(code: NestedCode) -> bool:
    """Whether the code is shaped by its own lattice, and the facets of that lattice's cell are known.

    Only then does the model follow the tail of the codewords in a noise. It takes another lattice's cell
    for a ball, which for a cube can be wrong by a factor of a thousand.
    """
    block, cell = (unscaled(factors_of(one)[0])[0] for one in (code.fine, code.coarse))
    return (
        backend_of(cell).identity == backend_of(block).identity
        and len(predictor_of(code.fine, code.coarse).union) > 0
    )


@lean_kernel
def block_errors(predictor: Predictor, vnr: float, shares: Shares) -> float:
    """``−ln P(a block is decoded rightly)``, at a linear VNR."""
    non_gaussian_share = shares[0] ** 2 + shares[1] ** 2 + shares[2] ** 2 + shares[3] ** 2
    by_sphere = errors_at(predictor.sphere, vnr, min(non_gaussian_share, 1.0))
    if not len(predictor.union):
        return by_sphere
    distance = gaussian_distance(predictor.cell, shares, predictor.facet * math.sqrt(vnr))
    by_union = look_up(predictor.union, (distance / predictor.facet) ** (2 / 3))
    return min(by_union, max(by_sphere, UNION_IS_TIGHT))


@lean_kernel
def past_one_facet(predictor: Predictor, vnr: float, shares: Shares, shift: float) -> float:
    """The probability that the noise crosses the facet of a shortest vector v after an offset ``shift`` v."""
    distance = (1 - 2 * shift) * predictor.facet * math.sqrt(vnr)
    if distance > 0 and len(predictor.union):
        distance = gaussian_distance(predictor.cell, shares, distance)
    return math.erfc(distance / math.sqrt(2)) / 2


@kernel
def _each_frame(predictor: Predictor, vnr: FloatArray, shares: FloatArray) -> FloatArray:
    errors = np.empty(len(vnr))
    for i in range(len(vnr)):
        errors[i] = block_errors(predictor, vnr[i], (shares[i, 0], shares[i, 1], shares[i, 2], shares[i, 3]))
    return errors


def decoding_errors(code: NestedCode, receiver: Receiver) -> FloatArray:
    """For each frame, ``−ln P(this receiver decodes it rightly)``."""
    noise, shares = noise_and_shares(receiver)
    predictor, blocks = predictor_of(code.fine, code.coarse), factors_of(code.fine)[1]
    return blocks * _each_frame(predictor, unit_vnr(code) / noise, shares)
