"""Figures 2 to 8 of the paper, drawn from its settings, and a verdict on each claim of its text."""

from experiments._studies.paper.reproduction import reproduce
from experiments._studies.paper.table import claims_table

__all__ = ["claims_table", "reproduce"]
