"""Analytic rates, optimizers and simulated schemes of the multiaccess relay channel."""

from relay._rates.optimize import optimize
from relay._rates.optimum import Optimum

__all__ = ["Optimum", "optimize"]
