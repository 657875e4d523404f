"""Predicted error rates, by which plans and codes are chosen."""
