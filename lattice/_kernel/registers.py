"""Arrays of SIMD registers on the stack, and functions on the bits of a register.

Such an array aliases nothing, so LLVM keeps its entries in machine registers wherever loops unroll.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.extending import lower_builtin, models, register_model, type_callable

from lattice._kernel.arrays import FloatArray
from lattice._kernel.jit import inline
from lattice._kernel.simd import Lanes, primitive
from lattice._kernel.tiles import load_eight, store_eight
from lattice._kernel.vector import Vector, broadcast, call_llvm, shuffle

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lean(function: _Function) -> _Function:
    """Compile an inlined helper without reference counting. It must not allocate or keep an array.

    Numba's reference counts are atomic and so slow, and it cannot remove them from code with many branches.
    """
    options = {"forceinline": True, "error_model": "numpy", "no_cpython_wrapper": True, "_nrt": False}
    return cast(_Function, njit(function, no_cfunc_wrapper=True, **options))


class RegisterArray(types.Type):  # type: ignore[misc]
    """Registers of one type, indexed by an integer without bounds checks."""

    def __init__(self, vector: Vector) -> None:
        self.vector = vector
        super().__init__(name=f"RegisterArray({vector})")


@register_model(RegisterArray)
class _RegisterArrayModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: RegisterArray) -> None:
        super().__init__(manager, kind, manager.lookup(kind.vector).get_value_type().as_pointer())


def _entry(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.gep(args[0], [context.cast(builder, args[1], sig.args[1], types.intp)], inbounds=True)


type_callable(operator.getitem)(
    lambda context: lambda a, i: a.vector if isinstance(a, RegisterArray) else None
)
type_callable(operator.setitem)(
    lambda context: (
        lambda a, i, value: types.void if isinstance(a, RegisterArray) and value == a.vector else None
    )
)
lower_builtin(operator.getitem, RegisterArray, types.Integer)(
    lambda context, builder, sig, args: builder.load(_entry(context, builder, sig, args))
)
lower_builtin(operator.setitem, RegisterArray, types.Integer, Vector)(
    lambda context, builder, sig, args: builder.store(args[2], _entry(context, builder, sig, args))
)


@primitive
def registers(typing: Any, like: Any, count: Any) -> Any:
    """Allocate ``count`` uninitialized registers on the stack, of the type of the register or array ``like``.

    ``count`` must be a constant, and the result must not be returned from the function.
    """
    kind = RegisterArray(like if isinstance(like, Vector) else Vector(like.dtype))

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = context.get_value_type(kind)
        with builder.goto_entry_block():
            space = builder.alloca(ir.ArrayType(pointer.pointee, count.literal_value))
        return builder.bitcast(space, pointer)

    return (kind(like, count), emit) if isinstance(count, types.IntegerLiteral) else None


@primitive
def dynamic_registers(typing: Any, like: Any, count: Any) -> Any:
    """Allocate a run-time number of registers on the stack. Do not call it in a loop, which would fill it."""
    kind = RegisterArray(Vector(like.dtype))
    return kind(like, types.intp), lambda context, builder, sig, args: builder.alloca(
        context.get_value_type(kind.vector), args[1]
    )


def size_tag(dim: int) -> tuple[int, ...]:
    """Encode a small dimension as the length of a tuple, for ``columns`` to read.

    A tuple's length is part of its Numba type, so each small dimension gets its own compiled kernel.
    """
    return (0,) * dim if dim <= 8 else ()


@inline
def columns(x: FloatArray, tag: tuple[int, ...]) -> int:
    """``x.shape[1]``; a compile-time constant if it is small, so that loops over the columns unroll."""
    return len(tag) if len(tag) else x.shape[1]


@inline
def load_tile(x: FloatArray, row: int, b: Lanes, count: int) -> None:
    """Fill ``b`` with the first ``count`` columns, a multiple of 8, of the tile that starts at ``row``."""
    for j in range(0, count, 8):
        b[j], b[j + 1], b[j + 2], b[j + 3], b[j + 4], b[j + 5], b[j + 6], b[j + 7] = load_eight(x, row, j)


@inline
def store_tile(x: FloatArray, row: int, b: Lanes, count: int) -> None:
    """Write the ``count`` registers of ``b`` to the first columns of the tile that starts at ``row``."""
    for j in range(0, count, 8):
        store_eight(x, row, j, (b[j], b[j + 1], b[j + 2], b[j + 3], b[j + 4], b[j + 5], b[j + 6], b[j + 7]))


@primitive
def bits(typing: Any, value: Any) -> Any:
    """The bits of each float as a signed integer, which is negative if the sign bit is set."""
    target = Vector(types.Integer.from_bitwidth(value.dtype.bitwidth), value.width)
    return target(value), lambda context, builder, sig, args: builder.bitcast(
        args[0], context.get_value_type(target)
    )


@primitive
def flip(typing: Any, value: Any, signs: Any) -> Any:
    """Negate the lanes of ``value`` in which ``signs``, integers or floats as wide, has its top bit set."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        size = value.dtype.bitwidth
        whole = ir.VectorType(ir.IntType(size), value.width)
        top = builder.and_(builder.bitcast(args[1], whole), whole([1 << (size - 1)] * value.width))
        return builder.bitcast(builder.xor(builder.bitcast(args[0], whole), top), args[0].type)

    return value(value, signs), emit


@primitive
def raise_bit(typing: Any, value: Any, number: Any) -> Any:
    """Integers shifted left until bit ``number`` is the sign bit."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        given = context.cast(builder, args[1], number, value.dtype)
        shift = builder.sub(given.type(value.dtype.bitwidth - 1), given)
        return builder.shl(args[0], broadcast(context, builder, shift, value.dtype, value))

    return value(value, number), emit


@primitive
def saturating_add(typing: Any, a: Any, b: Any) -> Any:
    """``a + b`` for unsigned integers, or the largest value if that overflows."""
    return a(a, a), lambda context, builder, sig, args: call_llvm(builder, "uadd.sat", a, *args)


@primitive
def lane_numbers(typing: Any, like: Any) -> Any:
    """0, 1, 2, ... in a register like ``like``."""
    return like(like), lambda context, builder, sig, args: args[0].type(list(range(like.width)))


@primitive
def exchange(typing: Any, value: Any, distance: Any) -> Any:
    """Swap lanes, so that lane i gets lane ``i ^ distance``. ``distance`` must be a constant."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return shuffle(builder, args[0], args[0], [i ^ distance.literal_value for i in range(value.width)])

    return (value(value, distance), emit) if isinstance(distance, types.IntegerLiteral) else None


@primitive
def lowest_bit(typing: Any, value: Any) -> Any:
    """The position of the lowest 1 in a scalar integer other than 0."""
    return value(value), lambda context, builder, sig, args: builder.cttz(args[0], ir.IntType(1)(1))


@primitive
def ones_count(typing: Any, value: Any) -> Any:
    """The number of 1 bits in a scalar integer."""
    return value(value), lambda context, builder, sig, args: builder.ctpop(args[0])
