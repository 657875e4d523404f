"""The rate of compute-and-forward with binning; docs/methods/binning.md derives it.

Three effective noises limit the rate: at the relay, in the unwrapping, and in the second equation. The
last two depend on the relay's equation k through its *spread* N = |k|² + (k × d)². The search finds
the powers and the k that minimise the largest noise, along the edges of the power limits as in ``two_user``.

- ``noises``: the three noises.
- ``bounds``: the few k that can beat a given noise.
- ``real_gains``, ``complex_gains``: the searches.
- ``rate``: the better of binning and plain compute-and-forward.
"""
