"""The simulated schemes, by name."""

from relay._link.scheme import Scheme
from relay._schemes.amplify import AmplifyAndForward
from relay._schemes.compress import CompressAndCompute, IdealCompress, IdealSeparateCompress, SeparateCompress
from relay._schemes.compute import ComputeAndForward
from relay._schemes.decode import DecodeAndForward
from relay._schemes.direct import Direct

SCHEMES: dict[str, type[Scheme]] = {
    "cof": ComputeAndForward,
    "cod": CompressAndCompute,
    "st-cod": SeparateCompress,
    "cod-ideal": IdealCompress,
    "st-cod-ideal": IdealSeparateCompress,
    "af": AmplifyAndForward,
    "df": DecodeAndForward,
    "direct": Direct,
}


def scheme_named(name: str) -> type[Scheme]:
    """The scheme with this name."""
    if name not in SCHEMES:
        raise ValueError(f"there is no simulated scheme {name!r}; choose from {', '.join(SCHEMES)}")
    return SCHEMES[name]
