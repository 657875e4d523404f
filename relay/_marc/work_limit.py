"""The warning for a search that stopped before it had ruled out every better choice."""

from lattice._kernel.jit import inline
from lattice._kernel.warn import warn_user
from relay._core.norms import norm
from relay._marc.two_user.noise import Links


@inline
def may_be_beaten(links: Links, noise: float, margin: float) -> bool:
    """Whether any choice might have a higher rate, with a noise below ``margin`` times this one.

    No receiver decodes the weaker user with less noise than one that hears it alone, on both links.
    """
    ar, br, ad, bd, _ = links
    return margin * min(noise, 1.0) * (1 + min(norm(ar) + norm(ad), norm(br) + norm(bd))) > 1


def warn_if_cut_short(searches: int) -> None:
    """Warn if this count of unfinished searches is not 0.

    The text is always the same, so that Python shows it once and not for each batch.
    """
    if searches:
        warn_user(
            "the search for powers and equations reached its work limit on a channel where very many choices "
            "are nearly equal; the rate given for that channel is achievable, but may be below the optimum"
        )
