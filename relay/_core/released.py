"""Infers what a subclass of ``Scheme`` supports, when the subclass does not declare it.

Schemes that were written before ``Scheme.planners`` existed show what they support only by the methods
that they define. This is the one module that looks at that.
"""

from relay._core.decoding.own import NODES
from relay._core.scheme import Scheme

_BUILT_IN_FOLDERS = ("relay._schemes.", "relay._networks.", "relay._planning.")


def is_built_in(scheme: Scheme) -> bool:
    """Whether the scheme and all its members are latticesim's own. A user's subclass is not built in."""
    return type(scheme).__module__.startswith(_BUILT_IN_FOLDERS) and all(map(is_built_in, members_in(scheme)))


def members_in(scheme: Scheme) -> tuple[Scheme, ...]:
    """The schemes to which this one hands its frames."""
    return scheme._delegates()  # noqa: SLF001


def has_own_choice(scheme: Scheme) -> bool:
    """Whether the scheme chooses its powers and equations itself."""
    return type(scheme).choose is not Scheme.choose


def _has_own_prediction(scheme: Scheme) -> bool:
    """Whether ``expected_errors`` was written for this scheme's ``choose``, ``plan`` and ``deliver``.

    A subclass that replaces one of the three may lose frames in ways that its parent does not predict.
    """
    methods = {"choose", "plan", "deliver", "expected_errors"}
    latest = next(cls for cls in type(scheme).__mro__ if methods & vars(cls).keys())
    return latest is not Scheme and "expected_errors" in vars(latest)


def planners_of(scheme: Scheme) -> tuple[str, ...]:
    """The planners that the scheme's own class declares, or else the ones that its methods allow."""
    if declared := vars(type(scheme)).get("planners"):
        return tuple(declared)
    is_searchable = _has_own_prediction(scheme) or (scheme.predictable and not has_own_choice(scheme))
    return ("errors", "rate") if is_searchable else ("rate",)


def vouches_for_prediction(scheme: Scheme) -> bool:
    """Whether the scheme and its members say that ``expected_errors`` covers every way to lose a frame."""
    vouches = scheme.predictable or "errors" in planners_of(scheme)
    return vouches and all(map(vouches_for_prediction, members_in(scheme)))


def decoders_of(scheme: Scheme) -> tuple[frozenset[str], str | None]:
    """Return the decoders that the scheme takes, and its default decoder.

    The first result also holds the nodes at which the scheme takes a decoder of the user's own.

    A subclass does not inherit the choice, since its own ``deliver`` might ignore the decoder. A selection
    takes what all of its members take.
    """
    if members := members_in(scheme):
        choices, defaults = zip(*map(decoders_of, members), strict=True)
        taken = frozenset.intersection(*choices)
        return taken, next(
            (one for one in defaults if one not in (None, "integer-forcing")), defaults[0] if taken else None
        )
    owner = next(cls for cls in type(scheme).__mro__ if "decoders" in vars(cls))
    by_node = vars(owner)["decoders"]
    if not (isinstance(by_node, dict) and by_node and by_node.keys() <= set(NODES)):
        return frozenset(), None  # an earlier class may use the name for something else
    default = next(iter(by_node.values()))[0]
    if owner is type(scheme):
        return frozenset(by_node).union(*by_node.values()), default
    return (frozenset(), None) if default == "integer-forcing" else (frozenset([default]), default)
