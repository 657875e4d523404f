"""All that ``relay`` and ``experiments`` use of this package beyond its public names."""

from channel._account import SLOTS, Account
from channel._gains import LINKS, as_gains, as_limits, as_reals, from_db
from channel._kinds import as_data, as_numbers
from channel._links import Draw
from channel._models import ChannelLike, Model, RandomSource, listed, model_for
from channel._slots import SENDERS, Mixer, Slots

__all__ = [
    "LINKS",
    "SENDERS",
    "SLOTS",
    "Account",
    "ChannelLike",
    "Draw",
    "Mixer",
    "Model",
    "RandomSource",
    "Slots",
    "as_data",
    "as_gains",
    "as_limits",
    "as_numbers",
    "as_reals",
    "from_db",
    "listed",
    "model_for",
]
