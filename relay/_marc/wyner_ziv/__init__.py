"""Lattice Wyner-Ziv coding of the relay's signal, and the choice of its code."""
