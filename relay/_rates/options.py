"""The checks on the arguments of ``optimize``."""

import difflib
import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import LINKS, as_gains, as_limits, as_reals, from_db
from lattice._kernel.arrays import FloatArray
from relay._rates.two_user.integers import FREE
from relay._rates.two_user.noise import Vector

#: The largest SNR of one link, snr h² P_i/P. Past it float64 cannot place the powers to 1e-6 bit.
MAX_LINK_DB = 140.0
MAX_COEFFICIENT = 10**6
MAX_MODULUS = 2**32
_SENDER = np.array([0, 1, 0, 1, 2])  # of each link: A, B or the relay


def check_choice(name: str, choice: object, choices: Sequence[str]) -> None:
    if isinstance(choice, str) and choice in choices:
        return
    close = difflib.get_close_matches(str(choice).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise ValueError(f"unknown {name} {choice!r:.40}: {hint}choose from {', '.join(choices)}")


def link_amplitudes(
    gains: ArrayLike, snr_db: ArrayLike, limits: ArrayLike | None
) -> tuple[FloatArray, FloatArray]:
    """The links' amplitudes over the noise at full power, ``(..., 5)``, and the largest beta."""
    links, snr, largest = as_gains(gains), from_db(snr_db), np.sqrt(as_limits(limits))
    try:
        amplitudes = links * (np.sqrt(snr)[..., None] * largest[..., _SENDER])
    except ValueError:
        raise ValueError(
            f"gains {links.shape}, snr_db {snr.shape} and limits {largest.shape} do not broadcast as "
            "(..., 5), (...) and (..., 3); for every SNR with every channel pass snr_db[:, None]"
        ) from None
    sizes = np.abs(amplitudes)
    if sizes.max(initial=0.0) > 10 ** (MAX_LINK_DB / 20) * (1 + 1e-12):
        raise ValueError(
            f"link {LINKS[sizes.argmax() % 5]} has an SNR of {20 * math.log10(sizes.max()):.1f} dB with "
            f"its gain and power limit, past the limit of {MAX_LINK_DB:g} dB; lower the SNR or the gain"
        )
    return amplitudes, largest


def _integers(values: ArrayLike, name: str) -> FloatArray:
    array = as_reals(values, name)
    if (array != np.rint(array)).any():
        raise ValueError(f"{name} must hold integers, not {array[array != np.rint(array)][0]:g}")
    return array


@functools.lru_cache(maxsize=1024)
def _primes(number: int) -> frozenset[int]:
    factor = next((p for p in range(2, math.isqrt(number) + 1) if number % p == 0), number)
    return frozenset() if number == 1 else _primes(number // factor) | {factor}


def as_modulus(moduli: ArrayLike | None) -> int:
    """The product of the primes in the moduli: a determinant is coprime to it if it is to all of them."""
    if moduli is None:
        return 1
    distinct = np.unique(_integers(moduli, "moduli"))
    if distinct.size == 0 or distinct[0] < 1 or distinct[-1] > MAX_MODULUS:
        raise ValueError(f"moduli must be one or more integers from 1 to {MAX_MODULUS}, such as code.moduli")
    modulus = math.prod({p for number in distinct for p in _primes(int(number))})
    if modulus >= 2**63:
        raise ValueError("the primes in the moduli multiply to more than 2^63; use fewer different moduli")
    return modulus


def _equation(values: ArrayLike | None, name: str) -> Vector:
    if values is None:
        return FREE
    array = _integers(values, name)
    if array.shape != (2,):
        raise ValueError(f"{name} is one pair of integers, such as (1, 2), but its shape is {array.shape}")
    if not 0 < np.abs(array).max() <= MAX_COEFFICIENT:
        raise ValueError(f"{name} must be nonzero, with coefficients of at most {MAX_COEFFICIENT} in size")
    return float(array[0]), float(array[1])


def as_equations(k: ArrayLike | None, t: ArrayLike | None, modulus: int) -> tuple[Vector, Vector]:
    """The given equations, or ``FREE`` for each that is None; refused unless they can be solved."""
    pair = _equation(k, "k"), _equation(t, "t")
    given = {name: (int(a[0]), int(a[1])) for name, a in zip("kt", pair, strict=True) if a != FREE}
    if len(given) == 2:
        det = given["k"][0] * given["t"][1] - given["k"][1] * given["t"][0]
        both = f"k = {given['k']} and t = {given['t']}"
        if det == 0:
            raise ValueError(f"{both} cannot be solved: their determinant is 0; choose independent equations")
        if (shared := math.gcd(det, modulus)) > 1:
            raise ValueError(
                f"{both} cannot be solved modulo the code: their determinant {det} shares the factor "
                f"{shared} with its moduli; choose a determinant coprime to them"
            )
    for name, a in given.items():
        if (shared := math.gcd(*a, modulus)) > 1:
            raise ValueError(
                f"{name} = {a} cannot be solved modulo the code with any other equation: it shares the "
                f"factor {shared} with the moduli; divide it out"
            )
    return pair


def penalty(second_moment: float | None) -> float:
    """What a coarse lattice of this normalized second moment costs: log₂(2πeG) / 4 bit."""
    if second_moment is None:
        return 0.0
    moment, least = as_reals(second_moment, "second_moment"), 1 / (2 * math.pi * math.e)
    if moment.ndim or moment < least * (1 - 1e-12):
        raise ValueError(
            f"second_moment is one normalized second moment G, at least 1/(2 pi e) = {least:.6f}; "
            "that of Z is 1/12"
        )
    return max(math.log2(moment / least) / 4, 0.0)
