"""Curves from a user's own table, whose rows do not say which curve they are on."""

from collections.abc import Sequence

from experiments._output.curves import Curves, as_text, is_number
from experiments._results.record import Rows

#: These text columns of the studies change along a curve, or only repeat the others.
_NO_TRAITS = ("kind", "curve", "stop", "design", "selected")


def curves_of_table(rows: Rows, x: str, by: str | Sequence[str] | None, naming: type[Curves]) -> Curves:
    """Make a curve for each combination of values in the columns ``by``, by default the text columns."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    if by is None:
        texts = [name for name in columns if any(isinstance(row.get(name), str) for row in rows)]
        by = [name for name in texts if name not in _NO_TRAITS]
        if "code" in by and all(str(row.get("lattice")) in str(row.get("code")) for row in rows):
            by = [name for name in by if name != "lattice"]  # the code's name holds the lattice's
        by = by or [name for name in texts if name in ("kind", "curve")]
    names = [by] if isinstance(by, str) else list(by)
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(
            f"by names no column: {unknown[0]!r}; the columns are {', '.join(map(str, columns))}"
        )
    apart = [n for n in names if any(is_number(row.get(n)) or isinstance(row.get(n), bool) for row in rows)]
    keyed = [{**row, "curve": ", ".join(as_text(row.get(name) or "") for name in names)} for row in rows]
    curves = naming(keyed, x, [name for name in names if name not in apart], apart)
    if any(len({row[x] for row in curve}) < len(curve) for curve in curves.by_label.values()):
        raise ValueError(f"a curve has several rows at one {x}; name the columns that part the curves in by")
    return curves
