"""The checks on the arguments of ``optimize``."""

import difflib
import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from channel._internal import LINKS, as_gains, as_limits, as_numbers, as_reals, from_db
from lattice._kernel.arrays import FieldArray, FloatArray
from relay._rates.complex_gains.integers import common_factor
from relay._rates.norms import norms
from relay._rates.two_user.noise import Number

#: The largest SNR of one link, snr h² P_i/P. Past it float64 cannot place the powers to 1e-6 bit.
MAX_LINK_DB = 140.0
MAX_COEFFICIENT = 10**6
MAX_MODULUS = 2**32
#: On a complex channel, where |det|² must stay exact.
MAX_COMPLEX_COEFFICIENT, _MAX_COMPLEX_MODULUS = 10**4, 2**31 - 1
_SENDER = np.array([0, 1, 0, 1, 2])  # of each link: A, B or the relay


def check_choice(name: str, choice: object, choices: Sequence[str]) -> None:
    if isinstance(choice, str) and choice in choices:
        return
    close = difflib.get_close_matches(str(choice).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise ValueError(f"unknown {name} {choice!r:.40}: {hint}choose from {', '.join(choices)}")


def link_amplitudes(
    gains: ArrayLike, snr_db: ArrayLike, limits: ArrayLike | None
) -> tuple[FieldArray, FloatArray]:
    """The links' amplitudes over the noise at full power, ``(..., 5)``, and the largest beta."""
    links, snr, largest = as_gains(gains), from_db(snr_db), np.sqrt(as_limits(limits))
    try:
        amplitudes = links * (np.sqrt(snr)[..., None] * largest[..., _SENDER])
    except ValueError:
        raise ValueError(
            f"gains {links.shape}, snr_db {snr.shape} and limits {largest.shape} do not broadcast as "
            "(..., 5), (...) and (..., 3); for every SNR with every channel pass snr_db[:, None]"
        ) from None
    sizes = norms(amplitudes)
    if sizes.max(initial=0.0) > 10 ** (MAX_LINK_DB / 10) * (1 + 2e-12):
        raise ValueError(
            f"link {LINKS[sizes.argmax() % 5]} has an SNR of {10 * math.log10(sizes.max()):.1f} dB with "
            f"its gain and power limit, past the limit of {MAX_LINK_DB:g} dB; lower the SNR or the gain"
        )
    return amplitudes, largest


def _integers(array: FieldArray, name: str) -> FieldArray:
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
    distinct = np.unique(_integers(as_reals(moduli, "moduli"), "moduli"))
    if distinct.size == 0 or distinct[0] < 1 or distinct[-1] > MAX_MODULUS:
        raise ValueError(f"moduli must be one or more integers from 1 to {MAX_MODULUS}, such as code.moduli")
    modulus = math.prod({p for number in distinct for p in _primes(int(number))})
    if modulus >= 2**63:
        raise ValueError("the primes in the moduli multiply to more than 2^63; use fewer different moduli")
    return modulus


def _equation(values: ArrayLike | None, name: str, is_complex: bool) -> tuple[Number, Number]:
    field = complex if is_complex else float
    if values is None:
        return field(0), field(0)
    array = _integers(as_numbers(values, name), name)
    if array.shape != (2,):
        raise ValueError(f"{name} is one pair of integers, such as (1, 2), but its shape is {array.shape}")
    if array.imag.any() and not is_complex:
        raise ValueError(f"{name} has a complex coefficient, which needs complex gains")
    largest = MAX_COMPLEX_COEFFICIENT if is_complex else MAX_COEFFICIENT
    if not 0 < np.abs(array).max() <= largest:
        raise ValueError(f"{name} must be nonzero, with coefficients of at most {largest} in size")
    first, second = (array if is_complex else array.real).astype(field).tolist()
    return first, second


def integer_size(x: complex) -> int:
    """What must be coprime to the moduli for x to be a unit: |x| of an integer, |x|² of a Gaussian one."""
    return int(x.real) ** 2 + int(x.imag) ** 2 if x.imag else abs(int(x.real))


def _shown(x: complex) -> str:
    return f"{x + 0:.0f}" if x.imag else f"{x.real + 0:.0f}"


def as_equations(
    k: ArrayLike | None, t: ArrayLike | None, modulus: int, is_complex: bool = False
) -> tuple[tuple[Number, Number], tuple[Number, Number]]:
    """The given equations, or ``FREE`` for each that is None; refused unless they can be solved."""
    if is_complex and modulus > _MAX_COMPLEX_MODULUS:
        raise ValueError("with complex gains the primes in the moduli must multiply to less than 2^31")
    pair = _equation(k, "k", is_complex), _equation(t, "t", is_complex)
    given = {name: a for name, a in zip("kt", pair, strict=True) if any(a)}
    texts = {name: f"{name} = ({_shown(a[0])}, {_shown(a[1])})" for name, a in given.items()}
    if len(given) == 2:
        det = given["k"][0] * given["t"][1] - given["k"][1] * given["t"][0]
        both = f"{texts['k']} and {texts['t']}"
        if det == 0:
            raise ValueError(f"{both} cannot be solved: their determinant is 0; choose independent equations")
        if (shared := math.gcd(integer_size(det), modulus)) > 1:
            size = f", of the squared modulus {integer_size(det)}," if det.imag else ""
            raise ValueError(
                f"{both} cannot be solved modulo the code: their determinant {_shown(det)}{size} shares the "
                f"factor {shared} with its moduli; choose a determinant coprime to them"
            )
    for name, a in given.items():
        factor = common_factor(a) if is_complex else math.gcd(int(a[0]), int(a[1]))
        if (shared := math.gcd(integer_size(factor), modulus)) > 1:
            raise ValueError(
                f"{texts[name]} cannot be solved modulo the code with any other equation: it shares the "
                f"factor {_shown(factor) if factor.imag else shared} with the moduli; divide it out"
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
