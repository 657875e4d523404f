"""The half-duplex multiaccess relay channel: gains, power limits, fading and the two slots."""

from channel._core.links import Links
from channel._fading import Fading
from channel._gain_files import load_gains
from channel._gains import Gains, PowerLimits
from channel._layout import Layout
from channel._slots import first_slot, second_slot

__all__ = ["Fading", "Gains", "Layout", "Links", "PowerLimits", "first_slot", "load_gains", "second_slot"]
