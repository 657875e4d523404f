"""Matrices in, matrices out: closest points, reduction, exact integers and theta series."""
