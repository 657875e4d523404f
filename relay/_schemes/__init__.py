"""The simulated schemes. They use the public names alone, so any of them can be copied and changed."""
