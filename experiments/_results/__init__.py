"""Raw counts: their records, their storage and their intervals. Nothing here imports Numba."""
