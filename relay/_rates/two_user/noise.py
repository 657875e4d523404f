"""The effective noise of an equation at each kind of receiver, along one edge of the power limits.

Gains here are amplitudes at full power over the noise. On an edge the first user sends at its limit and the
second at ``y`` times its limit, so the destination has ``d = (d1, y d2)`` and the relay ``r = (r1, y r2)``.
With ``a × d = a₁d₂ − a₂d₁``, every receiver leaves equation ``a`` the MMSE noise, relative to P,

    (U (|a|² + (a × d)²) + V (a × r)²) / W

for polynomials U, V and W in ``y²``. All terms are positive, so nothing cancels at high SNR. V / U is the
weight 1 / (1 + D/N) of the relay's signal, and U / W is the determinant of the noise as a quadratic form.
"""

from typing import NamedTuple

from lattice._kernel.jit import inline

#: An equation. Its integers are held as floats, which is exact over the whole range.
Vector = tuple[float, float]
#: Amplitudes ``ar, br, ad, bd, rd``.
Links = tuple[float, float, float, float, float]
#: Coefficients from the constant term up.
Quartic = tuple[float, float, float, float, float]

# In the first two schemes k and t have a receiver each. In the others one receiver decodes both.
COF, ST_COD, COD, AF, DIRECT, DF = range(6)


class Receiver(NamedTuple):
    """The gains, and the coefficients of U, V and W. With ``v0 == 0`` it hears one signal, and U is 1."""

    d1: float
    d2: float
    r1: float
    r2: float
    u0: float
    u1: float
    v0: float
    v1: float
    w0: float
    w1: float
    w2: float


@inline
def _single(g1: float, g2: float) -> Receiver:
    return Receiver(g1, g2, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1 + g1 * g1, g2 * g2, 0.0)


@inline
def receivers(scheme: int, links: Links) -> tuple[Receiver, Receiver]:
    """The receivers that decode k and t."""
    r1, r2, d1, d2, rd = links
    relay, direct, link = _single(r1, r2), _single(d1, d2), rd * rd
    if scheme == COF:
        return relay, direct
    if scheme == DF:
        return relay, relay
    if scheme == DIRECT or link == 0:
        return (_single(0.0, 0.0) if scheme == ST_COD else direct), direct
    # R = 1 + |r|², S = 1 + |d|² and T = R + |d|² + (r × d)² are linear in y².
    p0, p1, s0, s1 = relay.w0, relay.w1, direct.w0, direct.w1
    t0, t1 = p0 + d1 * d1, p1 + s1 + (r1 * d2 - r2 * d1) ** 2
    if scheme == AF:  # D/N = R / link
        w0, w1 = s0 * p0 + link * t0, s0 * p1 + s1 * p0 + link * t1
        both = Receiver(d1, d2, r1, r2, link + p0, p1, link, 0.0, w0, w1, s1 * p1)
        return both, both
    v0, v1 = link * s0, link * s1  # Wyner-Ziv: D/N = T / (link S)
    if scheme == ST_COD:
        w0, w1 = v0 * p0 + t0, v0 * p1 + v1 * p0 + t1
        return Receiver(0.0, 0.0, r1, r2, v0 + t0, v1 + t1, v0, v1, w0, w1, v1 * p1), direct
    s0, s1 = s0 + v0, s1 + v1
    both = Receiver(d1, d2, r1, r2, v0 + t0, v1 + t1, v0, v1, s0 * t0, s0 * t1 + s1 * t0, s1 * t1)
    return both, both


@inline
def weight(rx: Receiver, y: float) -> float:
    """V / U, which is monotonic in y."""
    return 0.0 if rx.v0 == 0 else (rx.v0 + rx.v1 * y * y) / (rx.u0 + rx.u1 * y * y)


@inline
def determinant(rx: Receiver, y: float) -> float:
    """U / W. Where one receiver decodes both equations, it falls as y rises."""
    z = y * y
    return (rx.u0 + rx.u1 * z) / (rx.w0 + z * (rx.w1 + z * rx.w2))


@inline
def crosses(rx: Receiver, a: Vector, y: float) -> tuple[float, float]:
    """``a × d`` and ``a × r``."""
    return a[0] * (rx.d2 * y) - a[1] * rx.d1, a[0] * (rx.r2 * y) - a[1] * rx.r1


@inline
def noise(rx: Receiver, a: Vector, y: float) -> float:
    z = y * y
    d, r = crosses(rx, a, y)
    top = (rx.u0 + rx.u1 * z) * (a[0] * a[0] + a[1] * a[1] + d * d) + (rx.v0 + rx.v1 * z) * r * r
    return top / (rx.w0 + z * (rx.w1 + z * rx.w2))


@inline
def numerator(rx: Receiver, a: Vector, b: Vector, y: float) -> Quartic:
    """W times the covariance of the noises of ``a`` and ``b``, in powers of the distance from y."""
    (ad, ar), (bd, br) = crosses(rx, a, y), crosses(rx, b, y)
    first = a[0] * b[0]
    d0, d1, d2 = first + a[1] * b[1] + ad * bd, rx.d2 * (ad * b[0] + bd * a[0]), first * rx.d2 * rx.d2
    if rx.v0 == 0:
        return d0, d1, d2, 0.0, 0.0
    r0, r1, r2 = ar * br, rx.r2 * (ar * b[0] + br * a[0]), first * rx.r2 * rx.r2
    u0, u1, u2 = rx.u0 + rx.u1 * y * y, 2 * rx.u1 * y, rx.u1
    v0, v1, v2 = rx.v0 + rx.v1 * y * y, 2 * rx.v1 * y, rx.v1
    return (
        u0 * d0 + v0 * r0,
        u0 * d1 + u1 * d0 + v0 * r1 + v1 * r0,
        u0 * d2 + u1 * d1 + u2 * d0 + v0 * r2 + v1 * r1 + v2 * r0,
        u1 * d2 + u2 * d1 + v1 * r2 + v2 * r1,
        u2 * d2 + v2 * r2,
    )


@inline
def denominator(rx: Receiver, y: float) -> Quartic:
    """W, in powers of the distance from y."""
    z, w1, w2 = y * y, rx.w1, rx.w2
    return rx.w0 + z * (w1 + z * w2), y * (2 * w1 + 4 * z * w2), w1 + 6 * z * w2, 4 * y * w2, w2
