"""The lattice type, its products and copies, the names of lattices, and error bounds."""
