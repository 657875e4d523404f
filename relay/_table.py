"""The table of built-in schemes. No shared code knows a scheme by its name: it asks this table.

The table is plain data, so that the command line can list the schemes without loading Numba. It points to
classes and solvers as ``module:name``, and those are imported on first use.
"""

import functools
import importlib
from typing import Any, NamedTuple

#: The built-in decoders. The first is the default of every scheme that has a choice, except for ``cf``.
DECODERS = {
    "integer-forcing": "_decoders.integer_forcing:DECODER",
    "successive": "_decoders.successive:DECODER",
    "zf": "_decoders.zero_forcing:DECODER",
    "mmse": "_decoders.mmse:DECODER",
    "joint": "_decoders.joint:DECODER",
}
#: The adapter for a user's decoder, and the form of ``successive`` for a node that is given an equation.
OWN_DECODER, KNOWN_EQUATION = "_decoders.own:DECODER", "_decoders.known_equation:DECODER"


class Entry(NamedTuple):
    """What is known of one scheme.

    Attributes:
        title: its name in a figure for a paper.
        simulated: its subclass of ``Scheme``, if it can be simulated.
        rate: the solver for its analytic rate, which rows show as ``bound``.
        receiver_rate: the solver for the rate of its simulated receivers, if that differs from ``rate``.
        decoders: the decoders for which it has an analytic rate.
        one_signal: whether the receiver that wants both messages has only one signal.
        has_equations: whether ``rate`` is that of integer equations, and not that of random codes.
        has_algorithm: whether the paper gives an algorithm for it.
        two_receivers: whether different receivers decode its two equations. The best pair then depends on
            the code's moduli.
        informed_relay: whether its rate takes the relay to know all gains, whatever the knowledge.
        within_cut_set: whether it keeps to the paper's slots, for which the cut-set bound holds.
        is_bound: whether it is a bound and no scheme.
        is_reserved: False for a name that users could register before it was built in. A scheme that a user
            registers under that name takes precedence.
    """

    title: str
    simulated: str = ""
    rate: str = ""
    receiver_rate: str = ""
    decoders: tuple[str, ...] = ()
    one_signal: bool = False
    has_equations: bool = False
    has_algorithm: bool = False
    two_receivers: bool = False
    informed_relay: bool = False
    within_cut_set: bool = True
    is_bound: bool = False
    is_reserved: bool = True


SCHEMES = {
    "cof": Entry(
        "Compute-and-forward",
        "_schemes.compute:ComputeAndForward",
        "_marc.solvers:COMPUTE",
        decoders=("integer-forcing",),
        has_equations=True,
        has_algorithm=True,
        two_receivers=True,
    ),
    "cod": Entry(
        "Compute-at-destination",
        "_schemes.compress:CompressAndCompute",
        "_marc.solvers:COMPRESS_AND_COMPUTE",
        decoders=tuple(DECODERS),
        has_equations=True,
        has_algorithm=True,
        informed_relay=True,
    ),
    "st-cod": Entry(
        "Compute-at-destination (St-CoD)",
        "_schemes.compress:SeparateCompress",
        "_marc.solvers:SEPARATE_COMPRESS",
        has_equations=True,
        two_receivers=True,
        informed_relay=True,
    ),
    "cod-ideal": Entry("Compute-at-destination (ideal)", "_schemes.compress:IdealCompress"),
    "st-cod-ideal": Entry(
        "Compute-at-destination (St-CoD, ideal)", "_schemes.compress:IdealSeparateCompress"
    ),
    "af": Entry(
        "Amplify-and-forward",
        "_schemes.amplify:AmplifyAndForward",
        "_marc.solvers:AMPLIFY",
        "_marc.solvers:AMPLIFY_WITH_EQUATIONS",
        decoders=tuple(DECODERS),
    ),
    "df": Entry(
        "Decode-and-forward",
        "_schemes.decode:DecodeAndForward",
        "_marc.solvers:DECODE",
        "_marc.solvers:DECODE_WITH_EQUATIONS",
        decoders=tuple(DECODERS),
        one_signal=True,
    ),
    "cf": Entry(
        "Compress-and-forward",
        "_schemes.compress:CompressAndForward",
        "_marc.solvers:COMPRESS",
        decoders=("joint",),
        informed_relay=True,
    ),
    "direct": Entry(
        "Direct transmission",
        "_schemes.direct:Direct",
        "_marc.solvers:NO_RELAY",
        "_marc.solvers:NO_RELAY_WITH_EQUATIONS",
        decoders=tuple(DECODERS),
        one_signal=True,
    ),
    "cutset": Entry("Cut-set bound", rate="_marc.solvers:CUT_SET", is_bound=True),
    "cof-bin": Entry(
        "Compute-and-forward with binning",
        "_schemes.binning:BinnedComputeAndForward",
        "_marc.binning.rate:WITH_REAL_RATIO",
        "_marc.binning.rate:WITH_INTEGER_RATIO",
        has_equations=True,
        is_reserved=False,
    ),
    "tdma": Entry(
        "Time division",
        "_schemes.time_division:TimeDivision",
        "_marc.time_division:TIME_DIVISION",
        within_cut_set=False,
        is_reserved=False,
    ),
}
#: The scheme that supplies powers and equations to a user's scheme that names none.
DEFAULT_EQUATIONS = "cof"
SIMULATED = tuple(name for name, entry in SCHEMES.items() if entry.simulated)
ANALYTIC = tuple(name for name, entry in SCHEMES.items() if entry.rate)
WITH_EQUATIONS = tuple(name for name, entry in SCHEMES.items() if entry.has_equations or entry.receiver_rate)


def entries_of(scheme: str) -> dict[str, Entry]:
    """The entries of a scheme, or of the built-in members of a selection such as ``df+direct``."""
    return {name: SCHEMES[name] for name in scheme.split("+") if name in SCHEMES}


@functools.cache
def load(place: str) -> Any:
    """The class or the solver to which an entry points."""
    module, name = place.split(":")
    return getattr(importlib.import_module(f"relay.{module}"), name)
