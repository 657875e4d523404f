"""Analytic rates, optimizers and simulated schemes of the multiaccess relay channel."""

from relay._link.modem.general import Modem
from relay._link.receivers import Receiver
from relay._link.records import Choice, Claim, Delivery, Heard
from relay._link.scheme import Scheme
from relay._link.selection import Selection
from relay._link.setup import Setup
from relay._link.wyner_ziv.coding import WynerZiv
from relay._rates.many_users import Equations, best_equations
from relay._rates.optimize import optimize
from relay._rates.optimum import Optimum
from relay._registry import get_scheme, register
from relay._send import Transmission, send

__all__ = [
    "Choice",
    "Claim",
    "Delivery",
    "Equations",
    "Heard",
    "Modem",
    "Optimum",
    "Receiver",
    "Scheme",
    "Selection",
    "Setup",
    "Transmission",
    "WynerZiv",
    "best_equations",
    "get_scheme",
    "optimize",
    "register",
    "send",
]
