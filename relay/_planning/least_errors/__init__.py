"""Powers and equations for the least predicted error rate, on gains that all frames share.

The largest analytic rate is a poor guide to a short code's errors: of two noises with one variance, the one
that is mostly codewords can cause a hundredth of the errors. So we search:

1. One user sends at its limit, which leaves one number to choose: the *balance*, the logarithm of B's
   amplitude over A's, each as a fraction of its limit.
2. A grid of balances gives the pairs of equations that have little noise somewhere, each with the stretch of
   balances on which it has.
3. Each pair's stretch is searched on ever finer grids, and the worst pairs drop out on the way.

On a complex channel, step 2 also has a grid of phases. In step 3 each pair takes its least noisy phase.
"""
