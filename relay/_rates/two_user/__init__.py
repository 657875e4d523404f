"""The global optimum of powers and equations, for two users."""
