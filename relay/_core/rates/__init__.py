"""How the core asks for an analytic rate, on any network."""
