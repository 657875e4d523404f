"""A SIMD register as a Numba type, with elementwise operators.

A SIMD register holds several numbers, one in each *lane*, and one instruction acts on them all. This module
teaches Numba such a type, so that a kernel can write ``a + 2 * b`` for registers. ``simd`` adds functions.

Values are LLVM vectors, which LLVM maps to the machine at hand (AVX2, AVX-512, NEON), so kernels need not
hope for the auto-vectoriser. A scalar operand is cast to the vector's element type and broadcast.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

REGISTER_BYTES = 32


class Vector(types.Type):  # type: ignore[misc]
    """``width`` lanes of ``dtype``. Comparisons give lanes of booleans."""

    def __init__(self, dtype: Any, width: int | None = None) -> None:
        self.dtype = dtype
        self.width = width or 8 * REGISTER_BYTES // dtype.bitwidth
        super().__init__(name=f"Vector({dtype}, {self.width})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    @property
    def is_signed(self) -> bool:
        return bool(getattr(self.dtype, "signed", False))


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def index(value: int) -> Any:
    """A lane number as LLVM wants it."""
    return ir.Constant(ir.IntType(32), value)


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """Lanes ``picks`` of the two vectors laid end to end."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(first, second, mask)


def broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    """``value``, a vector or a scalar of type ``given``, as a vector of type ``wanted``."""
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), index(0))
    return shuffle(builder, first, empty, [0] * wanted.width)


def common_type(*operands: Any) -> Vector | None:
    """The one vector type among the operands, if the others are scalars that it can hold."""
    vectors = {operand for operand in operands if isinstance(operand, Vector)}
    if len(vectors) != 1:
        return None
    vector = vectors.pop()
    scalars = (
        (types.Integer, types.Boolean, types.Float) if vector.is_float else (types.Integer, types.Boolean)
    )
    return vector if all(isinstance(operand, (Vector, *scalars)) for operand in operands) else None


def call_llvm(builder: Any, name: str, vector: Vector, *values: Any) -> Any:
    """Call the LLVM intrinsic ``llvm.<name>``, whose result has the type of its first operand."""
    suffix = f"v{vector.width}{'f' if vector.is_float else 'i'}{vector.dtype.bitwidth}"
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values
    )


def compare(builder: Any, vector: Vector, symbol: str, a: Any, b: Any) -> Any:
    """Lanewise ``a symbol b``; with a NaN only ``!=`` holds, as in Python."""
    if vector.is_float:
        return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)
    return (builder.icmp_signed if vector.is_signed else builder.icmp_unsigned)(symbol, a, b)


def _define_binary(function: Any, emit: Callable[[Any, Vector, Any, Any], Any], mask: bool = False) -> None:
    """Teach Numba an operator on two registers, or a register and a scalar. A ``mask`` has boolean lanes."""

    def typer(a: Any, b: Any) -> Vector | None:
        vector = common_type(a, b)
        return Vector(types.boolean, vector.width) if vector and mask else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(given for given in signature.args if isinstance(given, Vector))
        a, b = (
            broadcast(context, builder, v, t, vector) for v, t in zip(values, signature.args, strict=True)
        )
        return emit(builder, vector, a, b)

    type_callable(function)(lambda context: typer)
    lower_builtin(function, Vector, Vector)(lower)
    for scalar in (types.Integer, types.Float, types.Boolean):
        lower_builtin(function, Vector, scalar)(lower)
        lower_builtin(function, scalar, Vector)(lower)


def _define_arithmetic(name: str, floating: str, signed: str, unsigned: str) -> None:
    """An operator and its in-place form, from the LLVM instruction for each kind of lane."""

    def emit(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
        for_integers = signed if vector.is_signed else unsigned
        instruction = getattr(builder, floating if vector.is_float else for_integers)
        return instruction(a, b)

    _define_binary(getattr(operator, name), emit)
    _define_binary(getattr(operator, "i" + name.rstrip("_")), emit)


def _define_comparison(function: Any, symbol: str) -> None:
    _define_binary(function, lambda builder, vector, a, b: compare(builder, vector, symbol, a, b), mask=True)


def _define_unary(function: Any, emit: Callable[[Any, Vector, Any], Any]) -> None:
    type_callable(function)(lambda context: lambda a: a if isinstance(a, Vector) else None)
    lower_builtin(function, Vector)(
        lambda context, builder, sig, values: emit(builder, sig.args[0], values[0])
    )


def _negate(builder: Any, vector: Vector, a: Any) -> Any:
    return builder.fneg(a) if vector.is_float else builder.sub(ir.Constant(a.type, None), a)


def _absolute(builder: Any, vector: Vector, a: Any) -> Any:
    if vector.is_float:
        return call_llvm(builder, "fabs", vector, a)
    return call_llvm(builder, "abs", vector, a, cgutils.false_bit)


_define_arithmetic("add", "fadd", "add", "add")
_define_arithmetic("sub", "fsub", "sub", "sub")
_define_arithmetic("mul", "fmul", "mul", "mul")
_define_arithmetic("truediv", "fdiv", "sdiv", "udiv")
_define_arithmetic("and_", "and_", "and_", "and_")
_define_arithmetic("or_", "or_", "or_", "or_")
_define_arithmetic("xor", "xor", "xor", "xor")
_define_arithmetic("lshift", "shl", "shl", "shl")
_define_arithmetic("rshift", "ashr", "ashr", "lshr")
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_comparison(getattr(operator, _name), _symbol)
_define_unary(operator.neg, _negate)
_define_unary(abs, _absolute)
_define_unary(operator.invert, lambda builder, vector, a: builder.not_(a))
