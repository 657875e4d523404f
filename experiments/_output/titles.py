"""The titles of axes."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class _Quantity(NamedTuple):
    """What a column holds. The name and the symbol are in Matplotlib's math text."""

    name: str
    symbol: str = ""
    unit: str = ""


_QUANTITIES = {
    "snr_db": _Quantity("", "P/N", "dB"),
    "vnr_db": _Quantity("", "VNR", "dB"),
    "ebn0_db": _Quantity("", "$E_b/N_0$", "dB"),
    "fer": _Quantity("Frame error rate"),
    "frames": _Quantity("Frames"),
    "frame_errors": _Quantity("Frame errors"),
}
_PER_USE = "bits per real channel use"
#: In the rows of a user's own experiment, these names may mean anything.
_OF_STUDIES = {
    "ber": _Quantity("Bit error rate"),
    "ser": _Quantity("Symbol error rate"),
    "outage": _Quantity("Outage probability"),
    "target_fer": _Quantity("Frame error rate"),
    "fer_predicted": _Quantity("Predicted frame error rate"),
    "fer_sphere": _Quantity("Frame error rate of the best lattice, estimated"),
    "sphere_bound": _Quantity("Sphere bound"),
    "union_bound": _Quantity("Union bound"),
    "rate": _Quantity("Rate", unit=_PER_USE),
    "sum_rate": _Quantity("Sum rate", unit=_PER_USE),
    "throughput": _Quantity("Throughput", unit=_PER_USE),
    "bound": _Quantity("Analytic rate", unit=_PER_USE),
    "cutset": _Quantity("Cut-set bound", unit=_PER_USE),
    "bits_per_dim": _Quantity("Bits per dimension"),
    "dim": _Quantity("Dimension"),
    "gap_db": _Quantity("Gap to the analytic rate", unit="dB"),
    "shaping_db": _Quantity("Shaping loss", unit="dB"),
    "coding_db": _Quantity("Coding loss", unit="dB"),
    "estimation_db": _Quantity("Variance of the estimation error", r"$\sigma_e^2$", "dB"),
    **{f"limit_{node}": _Quantity("Power limit", f"$P_{node}/P$") for node in "abr"},
    **{f"relay_{axis}": _Quantity("Relay position", f"${axis}$") for axis in "xy"},
}
_LINKS = ("ar", "br", "ad", "bd", "rd")


def _quantity(name: str, row: Mapping[str, Any]) -> _Quantity:
    if name in _LINKS and "channel" in row:
        if str(row["channel"]).startswith("fading"):
            return _Quantity("Mean power gain", f"$E[|h_{{{name}}}|^2]$", "dB")
        return _Quantity("Gain", f"$h_{{{name}}}$")
    known = _QUANTITIES if "trial" in row else _QUANTITIES | _OF_STUDIES
    if "kind" not in row and name not in ("ber", "ser", "outage"):  # a user's table has its own units
        known = _QUANTITIES
    return known.get(name, _Quantity(literal(str(name))))


def literal(text: str) -> str:
    """Escape the text so that Matplotlib shows it as it is, and not as a formula."""
    return text.replace("$", r"\$")


def axis_title(name: str, row: Mapping[str, Any]) -> str:
    """The title for a column of rows like this one, in math text."""
    quantity = _quantity(name, row)
    return " ".join(filter(None, [quantity.name, quantity.symbol, quantity.unit and f"({quantity.unit})"]))


def setting(name: str, value: str, row: Mapping[str, Any]) -> str:
    """Format a parameter and its value in math text, such as ``P/N = 10 dB``."""
    quantity = _quantity(name, row)
    return f"{quantity.symbol or quantity.name} = {literal(value)} {quantity.unit}".rstrip()
