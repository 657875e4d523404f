"""Importance sampling, for error rates that are too low to count directly.

The real simulation runs in noise that is *tilted*, which means drawn so that errors are likely. Each frame
gets a weight, its likelihood ratio, which makes the estimate unbiased.

- ``chain``: what is simulated, and how each of its decisions responds to the noise.
- ``facets``: moving the noise of one block across a facet of its lattice's cell.
- ``tilting``: choosing the decision and the block, and the frame's weight.
- ``checks``: refusing a scheme or lattice whose errors the tilted frames would miss.
- ``points``: the sampler, its counts and its columns.
"""
