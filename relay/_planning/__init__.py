"""The planners, which choose powers, equations and codes, and the predictions that they go by."""
