"""The sphere model: a quick prediction of error rates. No reported error rate comes from here.

A lattice is modelled by the sphere bound of one of its blocks, moved right by that block's own offset.
A prediction is the *expected errors*, ``−ln P(no error)``. That is the error rate where errors are rare, and
it adds over independent decodings.

The bound is the chance that the noise is longer than a radius. Codewords and quantization errors in the noise
fill a cell, so their length varies less than a Gaussian's. The *non-Gaussian share* says how much: it is the
sum of the squares of their shares of the variance, 0 for Gaussian noise and 1 for a single codeword. The cube
root of the noise's energy is close to normal (Wilson and Hilferty, 1931), so a smaller spread acts as a
larger distance from the radius on that scale.
"""

import contextlib
import functools
import json
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import backend_of, factors_of, unscaled
from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline, kernel
from relay._core.receivers import Receiver, noise_and_shares

_STEP = 0.004  # of the cube root of the VNR
ROOTS = np.arange(0, 8, _STEP)
_STEEPEST_DIM = 256  # iterative decoders of longer lattices do not follow the sphere bound's slope
_ROUNDEST_DIM = 24  # nor are their cells much rounder than that of Leech
UNION_IS_TIGHT = 1e-4
_EASY_TO_MEASURE = 0.25

_offsets: dict[str, float] = {}


def _crossing(error_rate: Callable[[float], float], target: float, halvings: int) -> float:
    """The VNR in dB at which the error rate falls to ``target``, by bisection."""
    low, high = -8.0, 12.0
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if error_rate(middle) > target else (low, middle)
    return (low + high) / 2


def _measured_error_rate(block: Lattice, vnr_db: float) -> float:
    if lattice.sphere_bound(block.dim, vnr_db) > 2 * _EASY_TO_MEASURE:
        return 1.0  # failures are the slow frames, and here they are certain enough
    variance = backend_of(block).cell_side ** 2 / (2 * math.pi * math.e * 10 ** (vnr_db / 10))
    # NumPy keeps the legacy generator's stream fixed, so every worker makes the same plan.
    noise = np.random.RandomState(0).standard_normal((max(16, 32768 // block.dim), block.dim))
    points, _ = backend_of(block).decode(noise * math.sqrt(variance), variance)
    return float((np.abs(points).max(axis=1) > 1e-6 * backend_of(block).cell_side).mean())


def _offset_db(block: Lattice, dim: int) -> float:
    """How many dB the block's error curve lies to the right of the sphere bound."""

    def offset(error_rate: Callable[[float], float], target: float, halvings: int) -> float:
        sphere = _crossing(lambda vnr_db: float(lattice.sphere_bound(dim, vnr_db)), target, 12)
        return max(0.0, _crossing(error_rate, target, halvings) - sphere)

    if backend_of(block).finds_nearest:
        with contextlib.suppress(ValueError):  # its shortest vectors are out of reach
            return offset(lambda vnr_db: float(lattice.union_bound(block, vnr_db)), UNION_IS_TIGHT, 12)
    return offset(functools.partial(_measured_error_rate, block), _EASY_TO_MEASURE, 8)


class SphereModel(NamedTuple):
    """How often a frame of one lattice is decoded wrongly.

    Attributes:
        table: the logarithm of the expected errors in Gaussian noise, against the cube root of the VNR.
        pivot: the cube root of the VNR below which even a noise of constant length causes errors.
        cell_roundness: how much less than a Gaussian's the length of a point in a cell varies, from 0 to 1.
    """

    table: FloatArray
    pivot: float
    cell_roundness: float


@functools.lru_cache(maxsize=64)
def _table(dim: int, copies: int, offset_db: float) -> FloatArray:
    error = np.clip(lattice.sphere_bound(dim, 30 * np.log10(ROOTS + 1e-9) - offset_db), 1e-300, 1 - 1e-15)
    # The slight slope keeps "more VNR is better" true where the bound is 0 or 1 in floats.
    return np.log(-copies * np.log1p(-error)) - 0.01 * ROOTS


def model_of(fine: Lattice, shaping: Lattice) -> SphereModel:
    """The model for decoding ``fine``, in noise that holds points of the cell of ``shaping``."""
    (block, copies), cell = factors_of(fine), unscaled(factors_of(shaping)[0])[0]
    key, dim = json.dumps(backend_of(block).identity, sort_keys=True), min(block.dim, _STEEPEST_DIM)
    if key not in _offsets:
        _offsets[key] = _offset_db(block, dim)
    table = _table(dim, copies, _offsets[key])
    if (
        backend_of(block).finds_nearest
        and backend_of(cell).identity == backend_of(unscaled(block)[0]).identity
    ):
        # A smaller copy of the decoder's own cell lies wholly inside it.
        return SphereModel(table, (2 * math.pi * math.e * block.second_moment) ** (-1 / 3), 0.995)
    radius = 2 * math.exp(1 + math.lgamma(dim / 2 + 1) * 2 / dim) / dim
    return SphereModel(
        table,
        (10 ** (_offsets[key] / 10) / radius) ** (1 / 3),
        1 - 2 / (min(dim, cell.dim, _ROUNDEST_DIM) + 4),
    )


@inline
def look_up(table: FloatArray, root: float) -> float:
    """The expected errors that a table like ``SphereModel.table`` gives for this cube root of the VNR."""
    place = min(root / _STEP, len(table) - 1.001) if root > 0 else 0.0  # NaN too
    below = int(place)
    return math.exp(table[below] + (place - below) * (table[below + 1] - table[below]))


@inline
def errors_at(model: SphereModel, vnr: float, non_gaussian_share: float) -> float:
    """The expected errors at a linear VNR."""
    root = math.exp(math.log(vnr) / 3)
    spread = math.sqrt(1 - model.cell_roundness * non_gaussian_share)
    return look_up(model.table, model.pivot + (root - model.pivot) / spread)


@kernel
def errors_for_each(model: SphereModel, vnr: FloatArray, non_gaussian_share: FloatArray) -> FloatArray:
    return np.array([errors_at(model, vnr[i], non_gaussian_share[i]) for i in range(len(vnr))])


def vnr_for(model: SphereModel, errors: float) -> float:
    """The linear VNR at which Gaussian noise gives these expected errors."""
    return float(np.interp(-math.log(errors), -model.table, ROOTS)) ** 3


def unit_vnr(code: NestedCode) -> float:
    """The VNR of the fine lattice in noise as strong as the codewords."""
    return backend_of(code.fine).cell_side ** 2 / (2 * math.pi * math.e * code.power)


def decoding_errors(code: NestedCode, receiver: Receiver) -> FloatArray:
    """For each frame, the expected errors of decoding the code at this receiver."""
    noise, shares = noise_and_shares(receiver)
    non_gaussian_share = np.einsum("ij,ij->i", shares, shares).clip(max=1)
    return errors_for_each(model_of(code.fine, code.coarse), unit_vnr(code) / noise, non_gaussian_share)
