"""Powers, equations and a Wyner-Ziv code together, for the design ``rate``.

The best equations depend on the code's distortion, and the best code depends on the equations.
So we start from a guess of the *fidelity* s/D, take the powers and equations with the largest analytic rate
at that fidelity, and design the code for those. The best of several starts wins.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from lattice._kernel.arrays import FieldArray, FloatArray, IntArray
from relay._core.rates.analytic import FOR_PLANS, optimum_of
from relay._core.records import Choice
from relay._core.setup import Setup
from relay._marc.wyner_ziv import design
from relay._marc.wyner_ziv.codes import frames_of, link_snr

#: On fixed gains: 40 shares of the ideal fidelity, and silence.
_ALL_SHARES = 10 ** (-np.arange(1, 21, 0.5) / 10)
#: Otherwise up to four starts. That raises the error rate by about 1% with Leech, and by up to 10% with Z.
_NEAR_USUAL = (0.4, 2.0)
#: Frames that expect more errors start again from the fidelity that came out; and also from further starts.
_WORTH_SETTLING, _IN_DOUBT = 1e-9, 1e-3
_SETTLED = 1.4  # powers and equations chosen for a fidelity within this factor are kept


class Found(NamedTuple):
    """For each frame: the fields of a ``Choice``, the code, and the errors that it expects."""

    users: FieldArray
    relay: FloatArray
    k: FieldArray
    t: FieldArray
    m: IntArray
    margin: FloatArray
    errors: FloatArray

    def improve(self, rows: IntArray, others: "Found") -> None:
        """Replace these rows with the rows of ``others``, wherever those expect no more errors."""
        better = others.errors <= self.errors[rows]
        for array, values in zip(self, others, strict=True):
            array[rows[better]] = values[better]


def _analytic(joint: bool) -> str:
    return "cod" if joint else "st-cod"


def choice_at(setup: Setup, fidelity: FloatArray, joint: bool) -> Choice:
    """The powers and equations with the largest analytic rate at this fidelity."""
    # The paper's fidelity is the SNR of the link, so a weaker link stands for a real code.
    relay_power = setup.snr * setup.limits[2]
    weaker = setup.links.with_relay_link(np.sqrt(fidelity / relay_power) if relay_power else 0)
    return dataclasses.replace(setup, links=weaker).best(_analytic(joint))


def _start(setup: Setup, fidelity: FloatArray, joint: bool) -> Found:
    choice = choice_at(setup, fidelity, joint)
    return Found(*choice, *design.choose(setup.code, frames_of(setup, choice, joint)))


def _from_few_starts(setup: Setup, joint: bool) -> Found:
    usual = design.usual_fidelity(setup.code) * link_snr(setup)
    best = _start(setup, usual, joint)
    reached = best.m**2 / best.margin - 1
    moved = (reached > _SETTLED * usual) | (usual > _SETTLED * reached)
    rows = np.flatnonzero(moved & (best.errors > _WORTH_SETTLING))
    best.improve(rows, _start(setup.take(rows), reached[rows], joint))

    rows = np.flatnonzero(best.errors > _IN_DOUBT)
    rates = optimum_of(setup.but(analytic=_analytic(joint)), setup.links.table[rows], FOR_PLANS).rate
    rows = rows[rates > setup.code.rate]
    for factor in _NEAR_USUAL:
        best.improve(rows, _start(setup.take(rows), factor * usual[rows], joint))
    return best


def _from_all_starts(setup: Setup, joint: bool) -> Found:
    shares, frames = np.append(0, _ALL_SHARES), np.arange(len(setup.links))
    repeated = setup.take(np.repeat(frames, len(shares)))
    found = _start(repeated, np.tile(shares, len(frames)) * link_snr(repeated), joint)
    best = frames * len(shares) + found.errors.reshape(len(frames), -1).argmin(axis=1)
    return Found._make(array[best] for array in found)


def search(setup: Setup, joint: bool) -> Found:
    """Design from several starting fidelities, and return the best result for each frame."""
    return _from_all_starts(setup, joint) if setup.thorough else _from_few_starts(setup, joint)
