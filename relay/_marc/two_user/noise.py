"""The effective noise of an equation at each kind of receiver, along one edge of the power limits.

Gains here are amplitudes at full power over the noise. On an edge the first user sends at its limit and the
second at ``y`` times its limit, so the destination has ``d = (d1, y d2)`` and the relay ``r = (r1, y r2)``.
With ``a × d = a₁d₂ − a₂d₁``, every receiver leaves equation ``a`` the MMSE noise, relative to P,

    (U (|a|² + (a × d)²) + V (a × r)²) / W

for polynomials U, V and W in ``y²``. All terms are positive, so nothing cancels at high SNR. V / U is the
weight 1 / (1 + D/N) of the relay's signal, and U / W is the determinant of the noise as a quadratic form.

On a complex channel the gains, y and the equation are complex, and each square is a squared modulus. The
polynomials in the distance from y, at the end, are for real channels alone.
"""

from typing import Any, NamedTuple

from lattice._kernel.jit import inline
from relay._core.norms import norm

#: An equation. Its integers are held as floats, which is exact over the whole range.
Vector = tuple[float, float]
#: A float, or on a complex channel a complex number. Numba compiles a kernel for each.
Number = Any
#: Amplitudes ``ar, br, ad, bd, rd``.
Links = tuple[Number, Number, Number, Number, Number]
#: Coefficients from the constant term up.
Quartic = tuple[float, float, float, float, float]

#: The arrangements of receivers that the kernels know.
COF, ST_COD, COD, AF, DIRECT, DF = range(6)


@inline
def has_one_receiver(scheme: int) -> bool:
    """Whether one receiver decodes both equations. Otherwise k and t have a receiver each."""
    return scheme not in (COF, ST_COD)


class NoiseModel(NamedTuple):
    """One receiver's gains, and U = u0 + u1 y², V = v0 + v1 y² and W = w0 + w1 y² + w2 y⁴.

    With ``v0 == 0`` it hears one signal, whose gains are d1 and d2, and U is 1.
    """

    d1: Number
    d2: Number
    r1: Number
    r2: Number
    u0: float
    u1: float
    v0: float
    v1: float
    w0: float
    w1: float
    w2: float


@inline
def _one_signal(g1: Number, g2: Number) -> NoiseModel:
    none = g1 - g1  # 0, of the gains' type
    return NoiseModel(
        d1=g1, d2=g2, r1=none, r2=none, u0=1.0, u1=0.0, v0=0.0, v1=0.0, w0=1 + norm(g1), w1=norm(g2), w2=0.0
    )


@inline
def noise_models(scheme: int, links: Links) -> tuple[NoiseModel, NoiseModel]:
    """The noise at the nodes that decode k and t."""
    r1, r2, d1, d2, rd = links
    relay = _one_signal(r1, r2)
    direct = _one_signal(d1, d2)
    link = norm(rd)  # the SNR of the relay's link
    none = relay.r1
    if scheme == COF:
        return relay, direct
    if scheme == DF:
        return relay, relay
    if scheme == DIRECT or link == 0:
        return (_one_signal(none, none) if scheme == ST_COD else direct), direct

    # Three polynomials that are linear in y², each as its two coefficients.
    p0, p1 = relay.w0, relay.w1  # R = 1 + |r|²
    s0, s1 = direct.w0, direct.w1  # S = 1 + |d|²
    t0, t1 = p0 + norm(d1), p1 + s1 + norm(r1 * d2 - r2 * d1)  # T = R + |d|² + (r × d)²

    if scheme == AF:  # D/N = R / link, so U = link + R, V = link and W = S R + link T
        w0 = s0 * p0 + link * t0
        w1 = s0 * p1 + s1 * p0 + link * t1
        w2 = s1 * p1
        both = NoiseModel(d1, d2, r1, r2, link + p0, p1, link, 0.0, w0, w1, w2)
        return both, both

    # Wyner-Ziv: D/N = T / (link S), so V = link S and U = V + T.
    v0, v1 = link * s0, link * s1
    u0, u1 = v0 + t0, v1 + t1
    if scheme == ST_COD:  # k comes from the relay's signal alone: W = V R + T
        w0 = v0 * p0 + t0
        w1 = v0 * p1 + v1 * p0 + t1
        w2 = v1 * p1
        return NoiseModel(none, none, r1, r2, u0, u1, v0, v1, w0, w1, w2), direct
    w0 = (s0 + v0) * t0  # W = (S + V) T
    w1 = (s0 + v0) * t1 + (s1 + v1) * t0
    w2 = (s1 + v1) * t1
    both = NoiseModel(d1, d2, r1, r2, u0, u1, v0, v1, w0, w1, w2)
    return both, both


@inline
def weight(rx: NoiseModel, y: Number) -> float:
    """The weight V / U of the relay's signal, which is monotonic in y."""
    return 0.0 if rx.v0 == 0 else (rx.v0 + rx.v1 * norm(y)) / (rx.u0 + rx.u1 * norm(y))


@inline
def determinant(rx: NoiseModel, y: float) -> float:
    """The determinant U / W of the noise form. With one receiver for both equations, it falls as y rises."""
    z = y * y
    return (rx.u0 + rx.u1 * z) / (rx.w0 + z * (rx.w1 + z * rx.w2))


@inline
def crosses(rx: NoiseModel, a: tuple[Number, Number], y: Number) -> tuple[Number, Number]:
    """``a × d`` and ``a × r``."""
    return a[0] * (rx.d2 * y) - a[1] * rx.d1, a[0] * (rx.r2 * y) - a[1] * rx.r1


@inline
def noise(rx: NoiseModel, a: tuple[Number, Number], y: Number) -> float:
    """The effective noise of equation ``a``, relative to P."""
    z = norm(y)
    d, r = crosses(rx, a, y)
    top = (rx.u0 + rx.u1 * z) * (norm(a[0]) + norm(a[1]) + norm(d)) + (rx.v0 + rx.v1 * z) * norm(r)
    return top / (rx.w0 + z * (rx.w1 + z * rx.w2))


@inline
def numerator(rx: NoiseModel, a: Vector, b: Vector, y: float) -> Quartic:
    """W times the covariance of the noises of ``a`` and ``b``, in powers of the distance from y."""
    ad, ar = crosses(rx, a, y)
    bd, br = crosses(rx, b, y)
    first = a[0] * b[0]
    # U (d0 + d1 x + d2 x²) + V (r0 + r1 x + r2 x²) at y + x: the brackets are a·b + (a × d)(b × d)
    # and (a × r)(b × r).
    d0 = first + a[1] * b[1] + ad * bd
    d1 = rx.d2 * (ad * b[0] + bd * a[0])
    d2 = first * rx.d2 * rx.d2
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
def denominator(rx: NoiseModel, y: float) -> Quartic:
    """W, in powers of the distance from y."""
    z, w1, w2 = y * y, rx.w1, rx.w2
    return rx.w0 + z * (w1 + z * w2), y * (2 * w1 + 4 * z * w2), w1 + 6 * z * w2, 4 * y * w2, w2
