"""The Leech lattice."""
