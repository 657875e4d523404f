"""All that ``relay`` and ``experiments`` use of this package beyond its public names."""

from channel._gains import LINKS, as_gains, as_limits, as_reals, from_db
from channel._links import Draw
from channel._models import ChannelLike, Model, RandomSource, listed, model_for
from channel._slots import Slots

__all__ = [
    "LINKS",
    "ChannelLike",
    "Draw",
    "Model",
    "RandomSource",
    "Slots",
    "as_gains",
    "as_limits",
    "as_reals",
    "from_db",
    "listed",
    "model_for",
]
