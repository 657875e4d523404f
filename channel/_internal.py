"""The private names of this package that ``relay`` and ``experiments`` may import."""

from channel._core.links import Draw
from channel._core.medium import Medium
from channel._core.network import RELAY_CHANNEL, Network
from channel._gains import as_gains, as_limits
from channel._models import ChannelLike, Model

__all__ = ["RELAY_CHANNEL", "ChannelLike", "Draw", "Medium", "Model", "Network", "as_gains", "as_limits"]
