"""Powers and equations for two users on a complex channel, where equations are Gaussian integers.

The noise of an equation is that of ``two_user.noise``, with moduli in place of squares. At given powers the
best equations are exact. Informed users also choose their relative phase. So on an edge of the power limits
the second user's amplitude is a complex number z, anywhere in the unit disc. The search over z is not proved
to find the optimum; tests compare it with a dense grid.

The modules, from the bottom up:

- ``integers``: Gauss reduction over Z[i], and the best equations at one z.
- ``given_pair``: the best phase and amplitude for two given equations.
- ``boxes``: bounds on the noise over a rectangle of z.
- ``apart``: branch and bound, for a receiver for each equation, and for one given equation.
- ``together``: a grid over z, for one receiver that decodes both.
- ``search``: runs the right search on each edge, and turns the noise into a rate.
- ``short_pairs``: the next best pairs of equations, for the design ``errors``.
"""
