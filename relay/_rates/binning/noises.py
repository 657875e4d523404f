"""The noises of binning along one edge, for real or complex gains. The symbols are those of ``two_user``."""

from typing import NamedTuple

from lattice._kernel.jit import inline
from relay._rates.norms import norm
from relay._rates.two_user.noise import COF, Links, NoiseModel, Number, crosses, noise, noise_models

Equation = tuple[Number, Number]


class Edge(NamedTuple):
    """The two receivers; 1 + L for the relay's link; the given t or (0, 0); and the code's modulus."""

    relay: NoiseModel
    direct: NoiseModel
    link: float
    t: Equation
    modulus: int


@inline
def edge_of(links: Links, t: Equation, modulus: int, swap: bool) -> Edge:
    """With ``swap``, B is at its limit, so the users change places."""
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
def link_is_stricter(edge: Edge, y: Number) -> bool:
    """Whether fewer k can be unwrapped below a target than the relay can decode."""
    return edge.link**2 * energy(edge.direct, y) < energy(edge.relay, y)
