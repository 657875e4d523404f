"""Algorithms on matrices: closest points, basis reduction, exact integer algebra and theta series."""
