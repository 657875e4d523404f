"""Simulating fading frames when the nodes know the gains exactly, or have only estimates of them.

If the gain h is estimated as h + e, a receiver hears a term −e x that it cannot account for. It treats this
term as noise, so the total noise has the variance N' = 1 + var(e) P Σ |beta|². The sum is over the amplitudes
beta of the slot's senders. The receiver scales its signal by 1/√N'. A scheme then sees the usual noise
variance 1 and smaller gains, so it allows for the estimation error without any code of its own.
"""

import dataclasses

import numpy as np

from channel import Links
from channel._internal import Draw
from lattice._kernel.arrays import FloatArray
from relay._core.frames import Errors, Sources, simulate_each
from relay._core.norms import norms
from relay._core.released import has_own_choice
from relay._core.scenario import Scenario
from relay._core.scheme import Scheme
from relay._core.setup import setup_for
from relay._planning.planners import Fixed, LargestRate, Planner


def _scales(draw: Draw, snr: float, powers: FloatArray) -> FloatArray:
    """1/√N' of each slot, shape ``(frames, slots)``, when the senders have these powers."""
    network = draw.known.network
    totals = np.zeros((len(draw.known), len(network.slots)))
    for sender, power in zip(network.senders, powers.T, strict=True):
        totals[:, network.slot_of(sender)] += power
    return 1 / np.sqrt(1 + draw.error_variance * snr * totals)


def _scaled(links: Links, scales: FloatArray) -> Links:
    slots = [links.network.slot_of(link.sender) for link in links.network.links]
    return dataclasses.replace(links, table=links.table * scales[:, slots])


def links_to_plan_with(draw: Draw, scenario: Scenario) -> Links:
    """Return the estimated gains times 1/√N', with N' computed as if every node sent at full power."""
    if not draw.error_variance:
        return draw.known
    return _scaled(draw.known, _scales(draw, scenario.snr, np.array([scenario.limits])))


def simulate_draw(scheme: Scheme, scenario: Scenario, draw: Draw, rng: Sources, planner: Planner) -> Errors:
    """Plan from the known links, and send a frame over each of the true ones."""
    plan = planner.plan(scheme, setup_for(scenario, links_to_plan_with(draw, scenario)))
    if not draw.error_variance:
        return simulate_each(plan, draw.true, rng)
    choice = plan.scheme.choice
    scales = _scales(draw, scenario.snr, norms(np.column_stack([choice.users, choice.relay])))
    # Plan again, with the N' of the chosen powers. If the scheme has its own ``choose``, run that again too,
    # because it may set attributes that ``plan`` needs.
    planner = LargestRate() if has_own_choice(scheme) else Fixed(choice)
    plan = planner.plan(scheme, setup_for(scenario, _scaled(draw.known, scales)))
    return simulate_each(plan, _scaled(draw.true, scales), rng, noise=scales)
