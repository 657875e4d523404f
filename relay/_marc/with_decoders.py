"""The best powers for a receiver that wants both messages, with a decoder other than integer forcing.

- ``mmse`` is integer forcing with given equations, so its search is that of ``two_user``.
- ``joint`` has the rate of random codes, and so their powers.
- ``zf`` and ``successive`` scan the edges of the power limits. The logarithm of their noise changes no
  faster than a known slope, so a step may be as long as the noise needs to fall to the best so far. On a
  real channel the result is within 0.002 bit of the optimum. On a complex channel the scans alternate
  between amplitude and phase, and the optimum is not proved.
"""

import math

import numpy as np

from lattice._internal import Ring
from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.interrupts import allow_interrupt
from lattice._kernel.jit import inline, kernel, subroutine
from relay._core.norms import norm, norms
from relay._core.rates.optimum import Optimum
from relay._core.rates.problem import Problem
from relay._marc import random_codes
from relay._marc.complex_gains import search as complex_search
from relay._marc.complex_gains.integers import noise_form
from relay._marc.two_user import search as real_search
from relay._marc.two_user.given_equations import Floor, floor_at
from relay._marc.two_user.noise import AF, COD, DF, NoiseModel, determinant, noise, noise_models, weight
from relay._marc.work_limit import warn_if_cut_short
from relay._table import DECODERS, load

_TOLERANCE = 0.005  # of the logarithm of a noise: 0.0018 bit
_MOST_STEPS = 200_000  # of one scan
_RANDOM_CODES = {AF: random_codes.AMPLIFY, COD: random_codes.COMPRESS}


@subroutine
def _largest_noise(rx: NoiseModel, floor: Floor, in_turn: bool, z: complex) -> float:
    """The noise of the worse step when the second user sends z times its limit."""
    if in_turn:
        first = noise(rx, noise_form(rx, z).u, z)
        return max(first, determinant(rx, abs(z)) / first, floor_at(floor, abs(z)))
    w = weight(rx, z)
    strongest = max(norm(rx.d1) + w * norm(rx.r1), norm(z) * (norm(rx.d2) + w * norm(rx.r2)))
    area = w * norm(z) * norm(rx.d1 * rx.r2 - rx.d2 * rx.r1)
    return strongest / area if area > 0 else math.inf


@inline
def _least_possible(rx: NoiseModel, y: float) -> float:
    """No decoder has less noise at this amplitude of the second user, or at a smaller one."""
    return max(math.sqrt(determinant(rx, y)), 1 / (1 + y * y * (norm(rx.d2) + norm(rx.r2))))


@subroutine
def _scan(
    rx: NoiseModel,
    floor: Floor,
    in_turn: bool,
    start: complex,
    direction: complex,
    best: float,
    where: complex,
) -> tuple[float, complex, bool]:
    """Improve on ``best`` along z = start exp(s direction). The flag says that the scan was cut short."""
    s, found, width, steps = 0.0, -1.0, 0.0, 0
    while s * direction.imag < math.pi / 2 and steps < _MOST_STEPS:  # a quarter turn folds into the equations
        allow_interrupt()
        z, steps = start * np.exp(s * direction), steps + 1
        if _least_possible(rx, abs(z)) >= min(best, 1.0) * (1 - _TOLERANCE):
            break
        value = _largest_noise(rx, floor, in_turn, z)
        weaker = min(norm(rx.d1) + norm(rx.r1), norm(z) * (norm(rx.d2) + norm(rx.r2)))
        slope = 8 + (math.sqrt(weaker) if in_turn else 0.0)
        if value < best:
            best, where, found, width = value, z, s, 2 * _TOLERANCE / slope
        if not value < math.inf:
            break
        s += (max(math.log(value / min(best, 1.0)), 0.0) + _TOLERANCE) / slope
    for _ in range(40 if found >= 0 else 0):  # polish the best point
        moved = False
        for trial in (max(found - width, 0.0), found + width):
            value = _largest_noise(rx, floor, in_turn, start * np.exp(trial * direction))
            if value < best:
                best, where, found, moved = value, start * np.exp(trial * direction), trial, True
        width *= 1.0 if moved else 0.5
    return best, where, steps == _MOST_STEPS


@kernel
def _improve(scheme: int, amplitudes: FieldArray, in_turn: bool, turns: bool, fractions: FieldArray) -> int:
    """Improve the users' complex ``fractions`` of their limits, and count the scans that were cut short."""
    unfinished = 0
    for i in range(len(amplitudes)):
        a, b = fractions[i, 0], fractions[i, 1]
        best = math.inf
        for order in range(2):  # first the edge on which the given fractions lie
            swap = (abs(a) < abs(b)) != (order == 1)
            ar, br, ad, bd, rd = real_search.row_of(amplitudes, i)
            links = (br, ar, bd, ad, rd) if swap else (ar, br, ad, bd, rd)
            rx, floor = noise_models(scheme, links)[0], real_search.floor_of(scheme, links)
            where, before = 1 + 0j, best
            if order == 0:
                where = (a / b if swap else b / a) if a * b != 0 else where
                best = _largest_noise(rx, floor, in_turn, where)
            for lap in range(4 if turns else 1):
                if lap % 2:
                    best, where, cut = _scan(
                        rx, floor, in_turn, abs(where) + 0j if lap == 1 else 1 + 0j, 1j, best, where
                    )
                else:
                    best, where, cut = _scan(rx, floor, in_turn, where / abs(where), -1 + 0j, best, where)
                unfinished += cut
            if best < before:
                fractions[i, 0], fractions[i, 1] = (where, 1 + 0j) if swap else (1 + 0j, where)
    return unfinished


@kernel
def _in_turn(scheme: int, sent: FieldArray) -> tuple[FloatArray, FieldArray]:
    """Return the largest noise and the equations of ``successive``. Two users need only Gauss's reduction."""
    largest, equations = np.empty(len(sent)), np.empty((len(sent), 2, 2), np.complex128)
    for i in range(len(sent)):
        rx = noise_models(scheme, real_search.row_of(sent, i))[0]
        form = noise_form(rx, 1 + 0j)
        first = noise(rx, form.u, 1 + 0j)
        largest[i] = max(first, determinant(rx, 1.0) / first)
        for j in range(2):
            equations[i, 0, j], equations[i, 1, j] = form.u[j], form.v[j]
    return largest, equations


def _powers(scheme: int, problem: Problem) -> FieldArray:
    """Return the nodes' amplitudes as fractions of their limits."""
    rate, fractions, _, _ = problem.blank()
    search = complex_search if problem.is_complex else real_search
    one = complex(1) if problem.is_complex else 1.0
    if not problem.search:
        return fractions
    if problem.decoder == "mmse":
        fractions = search.solve(scheme, problem._replace(k=(one, 0 * one), t=(0 * one, one)))[1]
        return np.abs(fractions).astype(fractions.dtype)  # this decoder's noise does not depend on phases
    if problem.decoder == "joint":
        if scheme in _RANDOM_CODES:
            random_codes.solve_classic(
                _RANDOM_CODES[scheme], problem.amplitudes, True, False, rate, fractions
            )
        return fractions
    in_turn = problem.decoder == "successive"
    fractions = (search.solve(scheme, problem)[1] if in_turn else fractions) + 0j
    warn_if_cut_short(
        _improve(scheme, problem.amplitudes + 0j, in_turn, in_turn and problem.is_complex, fractions)
    )
    return fractions if problem.is_complex else fractions.real.copy()


def _heard(scheme: int, sent: FieldArray) -> FieldArray:
    """Return the amplitudes at the decoder over unit noise, shape ``(channels, signals, 2)``."""
    to_relay, direct, link = sent[:, 0:2], sent[:, 2:4], norms(sent[:, 4])
    if scheme not in (AF, COD):
        return (to_relay if scheme == DF else direct)[:, None]
    variance = 1 + norms(to_relay).sum(axis=1)  # of y_r; for Wyner-Ziv coding, given y_d
    if scheme == COD:
        area = norms(to_relay[:, 0] * direct[:, 1] - to_relay[:, 1] * direct[:, 0])
        variance = 1 + (variance - 1 + area) / (1 + norms(direct).sum(axis=1))
    return np.stack([direct, np.sqrt(link / (link + variance))[:, None] * to_relay], axis=1)


def solve(scheme: int, problem: Problem) -> Optimum:
    """Return the optimum with ``problem.decoder``, for one of the arrangements of ``two_user.noise``."""
    assert problem.decoder
    fractions = _powers(scheme, problem)
    sent = problem.amplitudes * fractions[:, [0, 1, 0, 1, 2]]
    ring = Ring.named(None, problem.is_complex)
    if problem.decoder == "successive":
        largest, equations = _in_turn(scheme, sent + 0j)
        equations = equations if problem.is_complex else equations.real.astype(np.int64)
    else:
        noises, equations = load(DECODERS[problem.decoder]).noises(_heard(scheme, sent), ring)
        largest = noises.max(axis=1)
    if scheme == DF:  # the relay's link, and the user whom the destination hears better
        largest = np.maximum(
            largest, 1 / (1 + np.minimum(norms(sent[:, 4]), norms(sent[:, 2:4]).max(axis=1)))
        )
    lead = np.where(equations[:, :, 0] != 0, equations[:, :, 0], equations[:, :, 1])[:, :, None]
    equations = np.where(lead.real + lead.imag / 2 < 0, -equations, equations) + 0
    rate = -np.log2(np.minimum(largest, 1.0)) / 4 + 0.0
    return Optimum(rate, fractions, equations[:, 0].copy(), equations[:, 1].copy())
