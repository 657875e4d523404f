"""The Numba toolkit: compilation, SIMD registers and checks on arrays. It knows no lattice."""
