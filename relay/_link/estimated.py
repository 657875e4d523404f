"""Frames with gains of their own, which the nodes may know only with an error.

If a gain is known as h + e, a receiver hears the part −e x that it cannot account for. It counts that as more
noise, of the variance N' − 1 = var(e) P Σ |beta|², and scales what it hears by 1/√N'. To a scheme, the noise
then has the variance 1 as ever and the gains are smaller, so every scheme allows for the error.
"""

import numpy as np

from channel import Links
from channel._internal import Draw
from lattice import NestedCode
from lattice._kernel.arrays import FloatArray
from relay._link.frames import Errors, Sources, simulate_each
from relay._link.plan import plan_for
from relay._link.records import Choice
from relay._link.scheme import Scheme, source_of_equations
from relay._link.setup import Operation, Setup, setup_for
from relay._rates.norms import norms
from relay._rates.optimum import Optimum, unchanged_by
from relay._rates.options import as_modulus

_SLOT_OF_LINK = [0, 0, 0, 0, 1]


def _scales(draw: Draw, snr: float, users: FloatArray | float, relay: FloatArray | float) -> FloatArray:
    """1/√N' of both slots, shape ``(frames, 2)``, when the users together and the relay send these powers."""
    powers = np.empty((len(draw.known), 2))
    powers[:, 0], powers[:, 1] = users, relay
    return 1 / np.sqrt(1 + draw.error_variance * snr * powers)


def _scaled(links: Links, scales: FloatArray) -> Links:
    return Links(links.table * scales[:, _SLOT_OF_LINK])


def links_to_plan_with(draw: Draw, operation: Operation) -> Links:
    """The known links, allowing for their errors at full power."""
    if not draw.error_variance:
        return draw.known
    a, b, relay = operation.limits
    return _scaled(draw.known, _scales(draw, operation.snr, a + b, relay))


def _reused_choice(scheme: Scheme, setup: Setup, paper: Optimum) -> Choice | None:
    """The scheme's usual choice, with a new search only where the code rules out that of ``paper``."""
    is_usual = type(scheme).choose is Scheme.choose and source_of_equations(scheme) == scheme.analytic
    if not is_usual or paper.k is None or paper.t is None:
        return None
    choice = Choice(paper.beta[:, :2].copy(), paper.beta[:, 2].real.copy(), paper.k.copy(), paper.t.copy())
    rows = np.flatnonzero(~unchanged_by(as_modulus(np.unique(setup.code.moduli)), paper))
    for array, values in zip(choice, setup.take(rows).best(scheme.analytic), strict=True):
        array[rows] = values
    return choice


def simulate_draw(
    scheme: Scheme,
    code: NestedCode,
    operation: Operation,
    draw: Draw,
    rng: Sources,
    paper: Optimum | None = None,
) -> Errors:
    """Plan from the known links, and send a frame over each of the true ones.

    ``paper`` is the ``paper_optimum`` of the true links, if it is at hand. It saves work and changes nothing.
    """
    setup = setup_for(operation, code, links_to_plan_with(draw, operation))
    reused = _reused_choice(scheme, setup, paper) if paper and not draw.error_variance else None
    plan = plan_for(scheme, setup, reused)
    if not draw.error_variance:
        return simulate_each(plan, draw.true, rng)
    choice = plan.scheme.choice
    scales = _scales(draw, operation.snr, norms(choice.users).sum(axis=1), np.square(choice.relay))
    # A scheme that makes its own choice may prepare its plan meanwhile, so it chooses again.
    kept = choice if type(scheme).choose is Scheme.choose else None
    plan = plan_for(scheme, setup_for(operation, code, _scaled(draw.known, scales)), kept)
    return simulate_each(plan, _scaled(draw.true, scales), rng, noise=scales)
