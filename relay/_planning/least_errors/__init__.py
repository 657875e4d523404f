"""Powers and equations for the least predicted error rate, on gains that all frames share.

The largest analytic rate is a poor guide to a short code's errors: of two noises with one variance, the one
that is mostly codewords can cause a hundredth of the errors. So we search:

1. One user sends at its limit, which leaves one number to choose: the *power ratio*. The code holds it as
   ``log_ratio``, the logarithm of B's amplitude over A's, each as a fraction of its limit.
2. A grid of power ratios gives the pairs of equations that have little noise somewhere. Each pair gets a
   *search interval*: the range of ratios on which its noise is small.
3. Each pair's interval is searched on ever finer grids, and the worst pairs drop out on the way.

On a complex channel, step 2 also has a grid of phases. In step 3 each pair takes its least noisy phase.
"""
