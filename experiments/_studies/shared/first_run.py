"""The first run, when no kernels are cached: telling the user, and compiling on two cores."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait

import numpy as np

import lattice
import relay
from channel import Links
from channel._internal import Model
from experiments._engine.run import RunOptions
from experiments._engine.workers.local import LocalPool, worker_count
from experiments._studies.shared.relayed import sources
from lattice import NestedCode
from lattice._internal import backend_of
from lattice._kernel.jit import on_compiling
from relay._internal import Scenario, Simulation

_GAINS = np.array([[1.0, 0.0, 0.0, 1.0, 1.0]])


@functools.cache
def _announce() -> None:
    if sys.stderr:
        print("latticesim: compiling the kernels; later runs find them ready", file=sys.stderr, flush=True)


def announcing(shown: bool) -> contextlib.AbstractContextManager[None]:
    """Say once that kernels are being compiled, if any are."""
    return on_compiling(_announce) if shown else contextlib.nullcontext()


def _warm_up(scheme: str, code: NestedCode) -> None:
    """Send some frames with a plan that needs no optimizer."""
    k, t = np.array([[[1, 0]], [[0, 1 + code.moduli[0] % 2]]])
    scenario = Scenario(40, channel=Model.fixed_at(Links(_GAINS)), code=code)
    simulation = Simulation(relay.get_scheme(scheme), scenario, None, thorough=False)
    simulation.fix_plan(relay.Choice(np.ones((1, 2)), np.ones(1), k, t))
    simulation.run(max(4, backend_of(code.fine).tuning.frames_at_once), None, sources(("warm-up",)))


#: Jobs to run while waiting for the helper process. They compile kernels that it reaches last or never.
_SPARE_JOBS: tuple[Callable[[], object], ...] = (
    lambda: _warm_up("af", lattice.nested("Z", 3)),
    lambda: relay.optimize("cutset", _GAINS, 0),
)


@contextlib.contextmanager
def compiling_ahead(code: NestedCode, options: RunOptions) -> Iterator[None]:
    """Compile the code's kernels in a helper process, if the planning inside must compile the optimizer.

    Otherwise the workers would each compile both, one after the other.
    """
    is_elsewhere = options.get("executor") is not None or options.get("cluster") is not None
    if is_elsewhere or worker_count(options.get("workers")) == 1:
        yield
        return
    started: list[Future[None]] = []
    with LocalPool(1) as helper:

        def start() -> None:
            with contextlib.suppress(Exception):  # a code that cannot be sent is only slower to start
                started[:] = started or [helper.submit(_warm_up, "cof", code)]

        with on_compiling(start):
            yield
            relay.optimize("cof", _GAINS, 0)
        for job in _SPARE_JOBS:
            if started and not started[0].done():
                job()
        wait(started)
