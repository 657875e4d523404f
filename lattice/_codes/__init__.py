"""Nested codes and their labellings."""
