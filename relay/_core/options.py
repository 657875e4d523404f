"""The checks on single options: the links' SNR, moduli, given equations, and a second moment."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import RELAY_CHANNEL, Network, as_gains, as_limits
from lattice._internal import Ring
from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.checks import as_numbers, as_reals, from_db, prime_factors
from relay._core.norms import norms

#: The largest SNR of one link, snr h² P_i/P. Past it float64 cannot place the powers to 1e-6 bit.
MAX_LINK_DB = 140.0
MAX_MODULUS = 2**32
_MAX_COMPLEX_MODULUS = 2**31 - 1  # so that |det|² stays exact


def link_amplitudes(
    gains: ArrayLike, snr_db: ArrayLike, limits: ArrayLike | None, network: Network = RELAY_CHANNEL
) -> tuple[FieldArray, FloatArray]:
    """Each link's amplitude over the noise at full power, shape ``(..., 5)``, and the largest betas."""
    links, snr, largest = as_gains(gains), from_db(snr_db), np.sqrt(as_limits(limits))
    try:
        amplitudes = links * (np.sqrt(snr)[..., None] * largest[..., network.sender_of_link])
    except ValueError:
        raise ValueError(
            f"gains {links.shape}, snr_db {snr.shape} and limits {largest.shape} do not broadcast as "
            "(..., 5), (...) and (..., 3); for every SNR with every channel pass snr_db[:, None]"
        ) from None
    sizes = norms(amplitudes)
    if sizes.max(initial=0.0) > 10 ** (MAX_LINK_DB / 10) * (1 + 2e-12):
        link = network.names[sizes.argmax() % len(network.links)]
        raise ValueError(
            f"link {link} has an SNR of {10 * math.log10(sizes.max()):.1f} dB with "
            f"its gain and power limit, past the limit of {MAX_LINK_DB:g} dB; lower the SNR or the gain"
        )
    return amplitudes, largest


def _integers(array: FieldArray, name: str) -> FieldArray:
    if (array != np.rint(array)).any():
        raise ValueError(f"{name} must hold integers, not {array[array != np.rint(array)][0]:g}")
    return array


def as_modulus(moduli: ArrayLike | None) -> int:
    """The product of the distinct primes in the moduli.

    A determinant is coprime to this product exactly when it is coprime to every modulus.
    """
    if moduli is None:
        return 1
    distinct = np.unique(_integers(as_reals(moduli, "moduli"), "moduli"))
    if distinct.size == 0 or distinct[0] < 1 or distinct[-1] > MAX_MODULUS:
        raise ValueError(f"moduli must be one or more integers from 1 to {MAX_MODULUS}, such as code.moduli")
    modulus = math.prod({p for number in distinct for p in prime_factors(int(number))})
    if modulus >= 2**63:
        raise ValueError("the primes in the moduli multiply to more than 2^63; use fewer different moduli")
    return modulus


def _equation(values: ArrayLike | None, name: str, ring: Ring) -> tuple[Any, Any]:
    """A given equation as kernels take it: two floats or two complex numbers, both 0 if it is free."""
    field = complex if ring.is_complex else float
    if values is None:
        return field(0), field(0)
    array = as_numbers(values, name)
    if array.imag.any() and not ring.is_complex:
        raise ValueError(f"{name} has a complex coefficient, which needs complex gains")
    if not ring.contains(array):
        raise ValueError(f"{name} must hold integers, not {array[array != ring.nearest(array)][0]:g}")
    if array.shape != (2,):
        raise ValueError(f"{name} is one pair of integers, such as (1, 2), but its shape is {array.shape}")
    largest = largest_coefficient(ring)
    if not 0 < np.abs(array).max() <= largest:
        raise ValueError(f"{name} must be nonzero, with coefficients of at most {largest} in size")
    first, second = (array if ring.is_complex else array.real).astype(field).tolist()
    return first, second


def largest_coefficient(ring: Ring) -> int:
    """The largest size of an equation's coefficient, at which the norm of a determinant is still exact."""
    return 10**4 if ring.is_complex else 10**6


def _shown(x: complex) -> str:
    return f"{x + 0:.0f}" if x.imag else f"{x.real + 0:.0f}"


def _common_factor(a: complex, b: complex, ring: Ring) -> complex:
    """The greatest common divisor by Euclid's algorithm, turned by a unit to lie nearest to the real axis."""
    while b:
        a, b = b, a - ring.nearest(a / b).item() * b
    return max((a * unit for unit in ring.units), key=lambda x: (x.real, x.imag))


def as_equations(
    k: ArrayLike | None, t: ArrayLike | None, modulus: int, ring: Ring
) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """Check that the given k and t can be solved, and return them, with (0, 0) in place of None."""
    if ring.is_complex and modulus > _MAX_COMPLEX_MODULUS:
        raise ValueError("with complex gains the primes in the moduli must multiply to less than 2^31")
    pair = _equation(k, "k", ring), _equation(t, "t", ring)
    given = {
        f"{name} = ({_shown(a[0])}, {_shown(a[1])})": a for name, a in zip("kt", pair, strict=True) if any(a)
    }
    for first, second in itertools.combinations(given.values(), 2):
        det, both = first[0] * second[1] - first[1] * second[0], " and ".join(given)
        if det == 0:
            raise ValueError(f"{both} cannot be solved: their determinant is 0; choose independent equations")
        if not ring.is_invertible(det, modulus):
            size = f", of the squared modulus {ring.norm(det)}," if det.imag else ""
            raise ValueError(
                f"{both} cannot be solved modulo the code: their determinant {_shown(det)}{size} shares the "
                f"factor {math.gcd(ring.norm(det), modulus)} with its moduli; choose a determinant coprime "
                "to them"
            )
    for text, a in given.items():
        if not ring.is_invertible(factor := _common_factor(*a, ring), modulus):
            shared = _shown(factor) if factor.imag else math.gcd(int(factor.real), modulus)
            raise ValueError(
                f"{text} cannot be solved modulo the code with any other equation: it shares the "
                f"factor {shared} with the moduli; divide it out"
            )
    return pair


def shaping_penalty(second_moment: float | None) -> float:
    """The rate loss log₂(2πeG) / 4, in bits, of a coarse lattice with the normalized second moment G."""
    if second_moment is None:
        return 0.0
    moment, least = as_reals(second_moment, "second_moment"), 1 / (2 * math.pi * math.e)
    if moment.ndim or moment < least * (1 - 1e-12):
        raise ValueError(
            f"second_moment is one normalized second moment G, at least 1/(2 pi e) = {least:.6f}; "
            "that of Z is 1/12"
        )
    return max(math.log2(moment / least) / 4, 0.0)
