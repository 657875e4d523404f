"""A lattice's constants."""

import math

from experiments._output.tables import aligned
from experiments._results.record import Row, Rows
from lattice import Lattice
from lattice._internal import backend_of

_TITLES = {
    "lattice": "lattice",
    "dim": "dimension",
    "rank": "rank",
    "exact": "exact quantizer",
    "volume": "volume",
    "gram_determinant": "Gram determinant",
    "min_norm": "minimum squared norm",
    "kissing_number": "kissing number",
    "second_moment": "normalized second moment",
    "second_moment_error": "  its standard error, if measured",
    "coding_gain_db": "coding gain (dB)",
    "shaping_gain_db": "shaping gain (dB)",
}


def constants(lattice: Lattice) -> Row:
    """Return the lattice's constants. One that cannot be computed, or does not fit in a float, is None."""
    row: Row = dict.fromkeys(_TITLES)
    row |= {"lattice": lattice.name, "dim": lattice.dim, "rank": lattice.rank, "exact": lattice.exact}
    for name, value in (("volume", lattice.volume), ("gram_determinant", lattice.volume * lattice.volume)):
        row[name] = float(f"{value:.13g}") if 0 < value < math.inf else None
    for group in (("min_norm", "kissing_number", "coding_gain_db"), ("second_moment", "shaping_gain_db")):
        try:
            row |= {name: getattr(lattice, name) for name in group}
        except ValueError:
            continue
    block = backend_of(lattice).factors[0]
    if row["second_moment"] is not None and not block.known_second_moment:
        row["second_moment_error"] = block.measured_second_moment[1]
    return row


def _cell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(value, ".3f" if name.endswith("_db") else ".1g" if name.endswith("_error") else ".10g")
    return "-" if value is None else str(value)


def constants_table(rows: Rows) -> str:
    """Format the constants as a table with a column for each lattice."""
    return aligned([[title, *(_cell(name, row[name]) for row in rows)] for name, title in _TITLES.items()])
