"""Moving vectors between rows of an array and SIMD lanes.

A tile is ``lanes(x)`` consecutive rows of a C-contiguous 2-D array of floats. In registers it is held by
column: register j has coordinate j of every row, one row to a lane. So a kernel reads like
the algorithm for one vector, and runs on a whole tile. Loading and storing a tile is a transposition.
"""

from typing import Any

from llvmlite import ir
from numba import types

from lattice._kernel.simd import primitive
from lattice._kernel.vector import Vector, index, shuffle


class _TileAddresses:
    """Addresses in the tile that starts at ``args[0][args[1], args[2]]``."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        row, column = (context.cast(builder, args[i], signature.args[i], types.intp) for i in (1, 2))
        self.builder, self.vector = builder, Vector(signature.args[0].dtype)
        self.stride = builder.extract_value(array.shape, 1)
        self.origin = builder.gep(array.data, [builder.add(builder.mul(row, self.stride), column)])
        self.size = self.vector.dtype.bitwidth // 8

    def at(self, row: int, column: int, count: int = 1) -> Any:
        builder, number = self.builder, self.stride.type
        address = builder.gep(
            self.origin, [builder.add(builder.mul(self.stride, number(row)), number(column))]
        )
        return (
            address
            if count == 1
            else builder.bitcast(address, ir.VectorType(address.type.pointee, count).as_pointer())
        )


def _transpose_halves(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose the square in the low halves of the registers, and the one in the high halves.

    Shuffles that stay inside a half are the cheap ones; loads and stores do the crossing.
    """
    half = len(rows)

    def interleave(a: Any, b: Any, run: int, part: int) -> Any:
        starts = range(part * half // 2, (part + 1) * half // 2, run)
        picks = [
            h + s + source + i
            for h in (0, half)
            for s in starts
            for source in (0, 2 * half)
            for i in range(run)
        ]
        return shuffle(builder, a, b, picks)

    if half == 2:
        return [interleave(rows[0], rows[1], 1, part) for part in (0, 1)]
    pairs = [[interleave(rows[i], rows[i + 1], 1, part) for i in (0, 2)] for part in (0, 1)]
    return [interleave(a, b, 2, part) for a, b in pairs for part in (0, 1)]


@primitive
def load_eight(typing: Any, x: Any, row: Any, column: Any) -> Any:
    """Eight registers: columns ``column`` to ``column + 7`` of the tile that starts at ``row``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        tile = _TileAddresses(context, builder, sig, args)
        half, columns = tile.vector.width // 2, []
        for start in range(0, 8, half):
            parts = [builder.load(tile.at(r, start, half), align=tile.size) for r in range(2 * half)]
            rows = [shuffle(builder, parts[r], parts[r + half], list(range(2 * half))) for r in range(half)]
            columns += _transpose_halves(builder, rows)
        return context.make_tuple(builder, sig.return_type, columns)

    return types.UniTuple(Vector(x.dtype), 8)(x, row, column), emit


@primitive
def store_eight(typing: Any, x: Any, row: Any, column: Any, registers: Any) -> Any:
    """Write eight registers to columns ``column`` to ``column + 7`` of the tile that starts at ``row``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        tile = _TileAddresses(context, builder, sig, args)
        half = tile.vector.width // 2
        for start in range(0, 8, half):
            rows = _transpose_halves(
                builder, [builder.extract_value(args[3], start + j) for j in range(half)]
            )
            for r, both in enumerate(rows):
                for offset in (0, half):
                    part = shuffle(builder, both, both, list(range(offset, offset + half)))
                    builder.store(part, tile.at(r + offset, start, half), tile.size)

    return (types.void(x, row, column, registers), emit) if registers.dtype == Vector(x.dtype) else None


@primitive
def load_column(typing: Any, x: Any, row: Any, column: Any) -> Any:
    """One column of the tile that starts at ``row``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        tile = _TileAddresses(context, builder, sig, args)
        result = ir.Constant(context.get_value_type(tile.vector), ir.Undefined)
        for r in range(tile.vector.width):
            result = builder.insert_element(result, builder.load(tile.at(r, 0)), index(r))
        return result

    return Vector(x.dtype)(x, row, column), emit


@primitive
def store_column(typing: Any, x: Any, row: Any, column: Any, register: Any) -> Any:
    """Write a register to one column of the tile that starts at ``row``."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        tile = _TileAddresses(context, builder, sig, args)
        for r in range(tile.vector.width):
            builder.store(builder.extract_element(args[3], index(r)), tile.at(r, 0))

    return (types.void(x, row, column, register), emit) if register == Vector(x.dtype) else None
