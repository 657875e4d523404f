"""The noises of binning along one edge, for real or complex gains. The symbols are those of ``two_user``."""

import math
from typing import NamedTuple

from lattice._kernel.jit import inline
from relay._core.norms import norm
from relay._marc.two_user.noise import COF, Links, NoiseModel, Number, crosses, noise, noise_models

Equation = tuple[Number, Number]

#: At one power, the searches try this many k by one noise before they turn to ``sum_of_noises``.
FEW_EQUATIONS = 1 << 16


class Edge(NamedTuple):
    """The data of one edge of the power limits.

    Attributes:
        relay, direct: the noise models of the relay and of the destination.
        link: 1 + L, where L is the SNR of the relay's link.
        t: the given second equation, or (0, 0) if it is free.
        modulus: det(k, t) must be coprime to this number.
    """

    relay: NoiseModel
    direct: NoiseModel
    link: float
    t: Equation
    modulus: int


@inline
def edge_of(links: Links, t: Equation, modulus: int, swap: bool) -> Edge:
    """The edge on which A sends at its limit; with ``swap``, the edge on which B does."""
    ar, br, ad, bd, rd = links
    relay, direct = noise_models(COF, (br, ar, bd, ad, rd) if swap else links)
    return Edge(relay, direct, 1 + norm(rd), (t[1], t[0]) if swap else t, modulus)


@inline
def energy(rx: NoiseModel, y: Number) -> float:
    """1 + |g|²."""
    return rx.w0 + rx.w1 * norm(y)


@inline
def largest_noise(edge: Edge, k: Equation, det_squared: float, y: Number) -> float:
    """The largest of σ(k; r), σ(k; d) / (1 + L) and |det(k, t)|² / N."""
    spread = norm(k[0]) + norm(k[1]) + norm(crosses(edge.direct, k, y)[0])
    return max(noise(edge.relay, k, y), spread / (edge.link * energy(edge.direct, y)), det_squared / spread)


@inline
def sum_of_noises(edge: Edge, y: Number) -> tuple[NoiseModel, float]:
    """A receiver and a factor: σ(k; r) + σ(k; d) / (1 + L) is the factor times |k|² + (k × d)² + (k × r)².

    Here d and r are the gains of the receiver that is returned. Only the shape of its noise has a meaning.
    """
    relay, direct = edge.relay, edge.direct
    of_relay, of_direct = 1 / energy(relay, y), 1 / (edge.link * energy(direct, y))
    factor = of_relay + of_direct
    r, d = math.sqrt(of_relay / factor), math.sqrt(of_direct / factor)
    gains = d * direct.d1, d * direct.d2, r * relay.d1, r * relay.d2
    return NoiseModel(gains[0], gains[1], gains[2], gains[3], 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0), factor


@inline
def link_is_stricter(edge: Edge, y: Number) -> bool:
    """Whether the unwrapping noise rules out more equations k than the noise at the relay does."""
    return edge.link**2 * energy(edge.direct, y) < energy(edge.relay, y)
