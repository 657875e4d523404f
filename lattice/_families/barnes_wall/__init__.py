"""The Barnes-Wall lattices."""
