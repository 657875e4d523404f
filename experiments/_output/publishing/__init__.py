"""Figures and data files for a paper."""
