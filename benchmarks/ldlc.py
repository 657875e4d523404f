"""Speed and memory of the LDLC decoder, and the price of shaping: ``python -m benchmarks.ldlc``."""

import functools
import math
import time
import tracemalloc
from collections.abc import Callable
from typing import cast

import numpy as np

import lattice
from benchmarks._timing import fastest, target
from lattice._core.base import backend_of
from lattice._families.ldlc import latin_square
from lattice._families.ldlc.backend import SparseBackend

_VNR_DB = 1.25
_VARIANCE = 10 ** (-_VNR_DB / 10) / (2 * math.pi * math.e)
_FRAMES = 64  # what the simulators give the decoder in one call
_DRAWS = 1 << 16


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _decoder(rng: np.random.Generator) -> None:
    """A call's whole time, with idle lanes and the last step, is charged to the iterations of its frames."""
    draws = np.empty(_DRAWS)
    calls: dict[str, Callable[[], object]] = {"draws": lambda: rng.standard_normal(out=draws)}
    iterations, memory, building = {}, {}, {}
    latin_square(100).decode(np.zeros((1, 100)), _VARIANCE)  # compile
    for n in (1000, 3000, 10000):
        start, space = time.perf_counter(), latin_square(n)
        backend = cast(SparseBackend, backend_of(space))
        y = backend.synthesize(rng.integers(-8, 8, (_FRAMES, n))) + rng.normal(
            0, _VARIANCE**0.5, (_FRAMES, n)
        )
        backend.decode_coordinates(y[:1], _VARIANCE)
        building[n] = time.perf_counter() - start
        iterations[n] = backend.decoder.run(backend.sums(y), _VARIANCE, space.iterations)[1].mean()
        calls[space.name] = functools.partial(backend.decode_coordinates, y, _VARIANCE)
        memory[n] = _peak_bytes(calls[space.name]) / n
    seconds = fastest(calls, rounds=4)
    draw = seconds["draws"] / _DRAWS
    step = {n: seconds[f"LDLC{n}"] / (_FRAMES * n * count) for n, count in iterations.items()}
    print(
        f"Decoding {_FRAMES} frames a call at {_VNR_DB} dB, degree 7; a normal draw takes {draw * 1e9:.1f} ns"
    )
    print("      n  build (s)  iterations  ms a frame  ns a symbol and iteration  bytes a dimension")
    for n, count in iterations.items():
        times = f"{step[n] * n * count * 1e3:11.2f} {step[n] * 1e9:26.1f}"
        print(f"{n:7} {building[n]:10.2f} {count:11.1f} {times} {memory[n]:18.0f}")
    target("draws for a symbol and iteration, at the slowest n", max(step.values()) / draw, at_most=25)
    # Linear growth makes these ratios 1 and quadratic growth 10; the margin is for the caches.
    target("time a symbol and iteration, n = 10000 over n = 1000", step[10000] / step[1000], at_most=1.5)
    target("memory a dimension, n = 10000 over n = 1000", memory[10000] / memory[1000], at_most=1.5)


def _shaping(rng: np.random.Generator) -> None:
    codes = {
        size: lattice.nested(latin_square(1000, list_size=size), 4) for size in (1, 4, 8, 16, 32, 64, 128)
    }
    x = codes[1].dither(rng, _FRAMES)
    seconds = fastest(
        {str(size): functools.partial(code.coarse.mod, x) for size, code in codes.items()}, rounds=3
    )
    print("\nShaping LDLC1000 at q = 4; a cube loses 1.53 dB")
    print("list size  loss (dB)  ms a frame")
    for size, code in codes.items():
        loss = 10 * math.log10(2 * math.pi * math.e * code.coarse.second_moment)
        print(f"{size:9} {loss:10.2f} {seconds[str(size)] / _FRAMES * 1e3:11.2f}")


def main() -> None:
    rng = np.random.default_rng(0)
    _decoder(rng)
    _shaping(rng)


if __name__ == "__main__":
    main()
