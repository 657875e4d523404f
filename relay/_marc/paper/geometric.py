"""One step of successive geometric programming, in the shifted powers of Algorithms A-2 and B-2.

A constraint is a polynomial that must not be positive, as an array of coefficients: entry ``[i, j, m, ...]``
multiplies ``xᵃ^i xᵇ^j Δ^m ...``. The first two variables are the users' amplitudes, from -1 to 1 times their
limits. The third is the noise Δ, to be minimised. It and any others are positive.
"""

import warnings

import numpy as np

from lattice._kernel.arrays import FloatArray

#: The paper's c over the largest amplitude: δ = x + SHIFT is positive. A small shift keeps the bounds tight.
SHIFT = 1.1
#: No step changes the logarithm of a variable by more, which keeps the exponentials finite.
_MAX_LOG_STEP = 10.0
_NOISE = 2  # the place of Δ in a point
#: Row i holds xⁱ in powers of δ.
_BINOMIALS = np.array([[1, 0, 0], [-SHIFT, 1, 0], [SHIFT**2, -2 * SHIFT, 1]])


class RatioProgram:
    """Minimise Δ subject to f / g ≤ 1: f has a constraint's positive terms in δ, and g its negative ones."""

    def __init__(self, constraints: FloatArray, least: float = 0.0) -> None:
        shifted = np.einsum("cij...,ia,jb->cab...", constraints, _BINOMIALS, _BINOMIALS)
        used = shifted.any(axis=0)
        self._exponents = np.argwhere(used).astype(np.float64)
        self._f, self._g = np.maximum(shifted[:, used], 0.0), np.maximum(-shifted[:, used], 0.0)
        self._least = least

    def step(self, point: FloatArray) -> FloatArray:
        """The solution of the geometric program about a feasible ``point``: the amplitudes, Δ and the rest.

        Lemma 1 puts in place of each g the monomial that touches it at the point and is nowhere above it. So
        the solution is feasible too, and no worse. In logarithms of the variables the program is convex.
        """
        from scipy.optimize import minimize

        shift = np.zeros(len(point))
        shift[:2] = SHIFT
        origin = point + shift
        monomials = np.exp(self._exponents @ np.log(origin))
        f, g = self._f * monomials, self._g * monomials
        f_sum, g_sum = f.sum(axis=1), g.sum(axis=1)
        f /= f_sum[:, None]
        powers, slack = g @ self._exponents / g_sum[:, None], np.log(g_sum / f_sum)

        # At high SNR f and g nearly cancel, and Δ is a tiny part of each. Scale the constraints and the
        # amplitudes so that the solver sees slopes and curvatures near 1.
        parts = np.abs(powers - f @ self._exponents)[:, 2:].sum(axis=1) + 1e-15
        units = np.ones(len(point))
        units[:2] = np.sqrt(parts.min())
        exponents, powers = self._exponents * units, powers * units

        def margins(x: FloatArray) -> FloatArray:
            return (slack + powers @ x - np.log1p(f @ np.expm1(exponents @ x))) / parts

        def slopes(x: FloatArray) -> FloatArray:
            terms = f * np.exp(exponents @ x)
            return (powers - terms @ exponents / terms.sum(axis=1)[:, None]) / parts[:, None]

        low, high = np.full(len(point), -_MAX_LOG_STEP), np.full(len(point), _MAX_LOG_STEP)
        low[:2], high[:2] = (np.log((SHIFT + end) / origin[:2]) / units[:2] for end in (-1, 1))
        if self._least > 0:
            low[_NOISE] = min(max(np.log(self._least / origin[_NOISE]), low[_NOISE]), 0.0)
        gradient = np.eye(len(point))[_NOISE]
        with warnings.catch_warnings():
            # Older versions of SLSQP overstep a bound by a rounding error, clip the point, and say so.
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            solution = minimize(
                lambda x: x[_NOISE],
                np.zeros(len(point)),
                jac=lambda x: gradient,
                method="SLSQP",
                bounds=list(zip(low, high, strict=True)),
                constraints={"type": "ineq", "fun": margins, "jac": slopes},
                options={"ftol": 1e-9},
            )
        moved = origin * np.exp(solution.x * units) - shift
        moved[:2] = moved[:2].clip(-1, 1)
        return moved
