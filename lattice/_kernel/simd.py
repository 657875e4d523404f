"""Functions on SIMD registers, for use inside kernels. Arrays are C-contiguous; nothing is bounds-checked.

Each is a Numba intrinsic. Its Python body runs at compile time, on the *types* of the arguments, and returns
a signature and a function that emits the LLVM code, or None to refuse those types. Callers leave out the
first argument: ``load(array, offset)``. To read a kernel, the docstrings here are enough.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lattice._kernel.vector import Vector, broadcast, call_llvm, common_type, compare, shuffle

#: Registers have no Python counterpart, so kernels annotate them with this name.
Lanes = Any


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's ``intrinsic``, with a type that mypy accepts."""
    return intrinsic(definition)


def _address(context: Any, builder: Any, array: Any, kind: Any, offset: Any, offset_kind: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [context.cast(builder, offset, offset_kind, types.intp)], inbounds=True)


def _is_dense(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@primitive
def lanes(typing: Any, array: Any) -> Any:
    """Lanes in a register of this array's dtype, as a compile-time constant: 4 float64, 8 float32."""
    width = Vector(array.dtype).width
    return types.intp(array), lambda context, builder, sig, args: context.get_constant(types.intp, width)


@primitive
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The register that starts at ``array.flat[offset]``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        address = _address(context, builder, args[0], array, args[1], offset)
        pointer = builder.bitcast(address, context.get_value_type(sig.return_type).as_pointer())
        return builder.load(pointer, align=array.dtype.bitwidth // 8)

    return (Vector(array.dtype)(array, offset), emit) if _is_dense(array) else None


@primitive
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a register from ``array.flat[offset]`` on."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        address = _address(context, builder, args[0], array, args[1], offset)
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), array.dtype.bitwidth // 8)

    return (
        (types.void(array, offset, value), emit) if _is_dense(array) and value.dtype == array.dtype else None
    )


@primitive
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start to bring ``array.flat[offset]`` into the cache. It is only a hint."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, args[0], array, args[1], offset), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        for_reading, keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, keep, is_data])

    return (types.void(array, offset), emit) if _is_dense(array) else None


@primitive
def splat(typing: Any, like: Any, value: Any) -> Any:
    """A scalar in every lane of a register like ``like``, which is a register or an array."""
    vector = like if isinstance(like, Vector) else Vector(like.dtype)
    return vector(like, value), lambda context, builder, sig, args: broadcast(
        context, builder, args[1], value, vector
    )


@primitive
def lane(typing: Any, value: Any, number: Any) -> Any:
    """One lane of a register."""
    return value.dtype(value, number), lambda context, builder, sig, args: builder.extract_element(*args)


@primitive
def mask_bits(typing: Any, mask: Any) -> Any:
    """An integer whose bit i is lane i of a comparison; 0 if it holds nowhere."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), emit


@primitive
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes where the mask holds, else ``b``. One of the two may be a scalar."""
    vector = common_type(a, b)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        assert vector
        first = broadcast(context, builder, args[1], a, vector)
        return builder.select(args[0], first, broadcast(context, builder, args[2], b, vector))

    return (vector(mask, a, b), emit) if vector else None


def _lanewise(operands: tuple[Any, ...], operation: Callable[..., Any]) -> Any:
    vector = common_type(*operands)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        assert vector
        values = [broadcast(context, builder, v, t, vector) for v, t in zip(args, operands, strict=True)]
        return operation(builder, vector, *values)

    return (vector(*operands), emit) if vector else None


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(compare(builder, vector, symbol, a, b), a, b)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, vector, *values: call_llvm(builder, name, vector, *values)


@primitive
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """``a if a < b else b``."""
    return _lanewise((a, b), _pick("<"))


@primitive
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """``a if a > b else b``."""
    return _lanewise((a, b), _pick(">"))


@primitive
def rint(typing: Any, a: Any) -> Any:
    """The nearest integer, ties to even."""
    return _lanewise((a,), _llvm("rint"))


@primitive
def floor(typing: Any, a: Any) -> Any:
    """The largest integer that is not above ``a``."""
    return _lanewise((a,), _llvm("floor"))


@primitive
def copysign(typing: Any, a: Any, b: Any) -> Any:
    """The magnitude of ``a`` with the sign bit of ``b``."""
    return _lanewise((a, b), _llvm("copysign"))


@primitive
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the machine can."""
    return _lanewise((a, b, c), _llvm("fmuladd"))


@primitive
def convert(typing: Any, value: Any, dtype: Any) -> Any:
    """Each lane cast to ``dtype`` (``np.float32``, ``np.int16``, ...); the number of lanes stays."""
    target = Vector(dtype.dtype, value.width)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        wider = target.dtype.bitwidth > getattr(value.dtype, "bitwidth", 1)
        if value.is_float and target.is_float:
            cast = builder.fpext if wider else builder.fptrunc
        elif value.is_float:
            cast = builder.fptosi if target.is_signed else builder.fptoui
        elif target.is_float:
            cast = builder.sitofp if value.is_signed else builder.uitofp
        else:
            cast = builder.trunc if not wider else builder.sext if value.is_signed else builder.zext
        return cast(args[0], context.get_value_type(target))

    return target(value, dtype), emit


@primitive
def reinterpret(typing: Any, value: Any, dtype: Any) -> Any:
    """The same bits as lanes of ``dtype``."""
    target = Vector(dtype.dtype, value.width * value.dtype.bitwidth // dtype.dtype.bitwidth)
    return target(value, dtype), lambda context, builder, sig, args: builder.bitcast(
        args[0], context.get_value_type(target)
    )


@primitive
def join(typing: Any, low: Any, high: Any) -> Any:
    """Two registers end to end, as one of twice the lanes."""
    picks = list(range(2 * low.width))
    return Vector(low.dtype, 2 * low.width)(low, high), lambda context, builder, sig, args: shuffle(
        builder, args[0], args[1], picks
    )


@primitive
def halves(typing: Any, value: Any) -> Any:
    """The low and the high half of a register."""
    half = value.width // 2

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        parts = [shuffle(builder, args[0], args[0], list(range(start, start + half))) for start in (0, half)]
        return context.make_tuple(builder, sig.return_type, parts)

    return types.UniTuple(Vector(value.dtype, half), 2)(value), emit


@primitive
def interleave(typing: Any, a: Any, b: Any) -> Any:
    """Two registers: ``a[0], b[0], a[2], b[2], ...`` and ``a[1], b[1], a[3], b[3], ...``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        picks = [[i + side for i in range(odd, a.width, 2) for side in (0, a.width)] for odd in (0, 1)]
        return context.make_tuple(
            builder, sig.return_type, [shuffle(builder, args[0], args[1], pick) for pick in picks]
        )

    return types.UniTuple(a, 2)(a, b), emit
