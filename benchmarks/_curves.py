"""The curves and the plans that several benchmarks measure."""

from typing import Any

from channel._internal import ChannelLike
from experiments._studies.ber import BerCurve
from experiments._studies.shared import relayed, sweeps
from lattice import NestedCode


def curve_of(
    scheme: str, code: NestedCode, channel: ChannelLike, decoder: str | None = None, **options: Any
) -> BerCurve:
    """The curve that ``experiments.ber`` would run with these options."""
    (simulation,) = relayed.simulations(
        scheme, [code], sweeps.scenarios(channel, [0], None, **options), "ber", decoder
    )
    return BerCurve(simulation)
