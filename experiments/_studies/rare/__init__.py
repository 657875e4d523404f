"""Importance sampling: the real chain, in noise that is made to cause errors, with a weight for each frame.

- ``chain``: what is simulated, and how each of its decisions responds to the noise.
- ``facets``: moving the noise of one block across a facet of its lattice's cell.
- ``tilting``: choosing the decision and the block, and the frame's weight.
- ``checks``: refusing a scheme or lattice whose errors the tilted frames would miss.
- ``points``: the sampler, its counts and its columns.
"""
