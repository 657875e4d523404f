"""Figures 2 to 8 of the paper, drawn from its settings, and a verdict on each claim of its text."""

from experiments._paper._reproduce import reproduce
from experiments._paper._table import claims_table

__all__ = ["claims_table", "reproduce"]
