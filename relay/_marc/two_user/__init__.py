"""The global optimum of powers and equations, for two users.

The problem is to choose the users' amplitudes and two integer equations, k and t, so that the larger of the
two effective noises is least. The rate is ¼ log₂(1 / that noise) (El Soussi, Zaidi and Vandendorpe,
arXiv:1209.4483, Propositions 1 and 2). The noise has many local minima, so a local method can miss the best.

One user always sends at full power. So the search runs along the *edges* of the square of allowed amplitudes,
and an edge has one variable: the other user's amplitude y, from 0 to 1. A *sweep* is branch and bound on y:

1. Take an interval of y, starting from y = 1. The *target* is a noise just below the best so far.
2. Bound the noise from below on the interval. If it cannot reach the target, go on to the next interval.
3. Otherwise list the equations that might reach it. They are the integer points of an ellipse.
4. If there are too many, halve the interval. If not, find the best y for each pair of them.

The modules, from the bottom up:

- ``noise``: the effective noise of an equation, as a ratio of polynomials in y.
- ``polynomials``: the lower bounds of step 2.
- ``integers``: the ellipses of step 3, and the best equations at one y.
- ``given_equations``: the sweeps for two given equations, and for one.
- ``free_equations``: the sweeps that choose both.
- ``search``: runs the right sweep on each edge, and turns the noise into a rate.
"""
