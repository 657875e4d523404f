"""Letting Ctrl-C and SIGTERM stop a kernel.

Python runs a signal's handler only between its own instructions, so a signal waits while a kernel runs. A
search whose length depends on its input therefore calls ``allow_interrupt()`` in each of its long loops.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from lattice._kernel.simd import primitive

#: Signals are checked once in this many calls, because a check takes the interpreter's lock.
_PERIOD = 1 << 15
#: Threads count in different cache lines, or they would slow each other. A line has 16 counters.
_LINES, _LINE = 61, 16


def _count_call(context: Any, builder: Any) -> Any:
    """Add one to a counter of this thread, which the address of its stack picks. Returns the sum."""
    word, address = ir.IntType(32), context.get_value_type(types.uintp)
    table = ir.ArrayType(word, _LINES * _LINE)
    counters = cgutils.add_global_variable(builder.module, table, "calls")
    counters.linkage, counters.initializer = "internal", table(None)
    stack = builder.ptrtoint(cgutils.alloca_once(builder, word), address)
    line = builder.urem(builder.lshr(stack, address(20)), address(_LINES))
    counter = builder.gep(counters, [address(0), builder.mul(line, address(_LINE))])
    count = builder.add(builder.load(counter), word(1))
    builder.store(count, counter)
    return count


@primitive
def allow_interrupt(typing: Any) -> Any:
    """In a kernel: now and then run the handlers of waiting signals, and raise what they raise.

    A call costs about a nanosecond. The work between two calls should stay below some microseconds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = _count_call(context, builder)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.urem(count, count.type(_PERIOD)))):
            python, kind = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
            lock = python.gil_ensure()
            failed = builder.call(
                cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals"), []
            )
            python.gil_release(lock)
            with builder.if_then(cgutils.is_not_null(builder, failed)):
                context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate
