"""Squared moduli, with which one formula serves real and complex channels."""

from lattice._kernel.arrays import FieldArray, FloatArray
from lattice._kernel.jit import inline


@inline
def norm(x: complex) -> float:
    """|x|², in a kernel."""
    if isinstance(x, complex):
        return x.real * x.real + x.imag * x.imag
    return x * x


def norms(x: FieldArray) -> FloatArray:
    """|x|² of each entry."""
    return x.real**2 + x.imag**2 if x.dtype.kind == "c" else x * x
