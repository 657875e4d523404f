"""Calls of studies as data, and back."""
