"""The calls that would build a lattice or a code anew."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import factors_of, full_rank, identity_of, repeated, unscaled, user_names


def _sparse_lattice(rows: Any, columns: Any, values: Any, dim: int, **options: Any) -> Lattice:
    from scipy import sparse

    return lattice.from_parity_check(sparse.csr_array((values, (rows, columns)), (dim, dim)), **options)


def _sparse_code(rows: Any, columns: Any, values: Any, shape: Any, **options: Any) -> Lattice:
    from scipy import sparse

    h = sparse.csr_array((values, (rows, columns)), tuple(shape))
    return lattice.construction_a(parity_check=h, **options)


#: All that a record can have called, beside the dataclasses of ``channel``.
MAKERS: dict[str, Callable[..., Any]] = {
    "get": lattice.get,
    "load": lattice.load,
    "from_generator": lattice.from_generator,
    "from_gram": lattice.from_gram,
    "from_parity_check": _sparse_lattice,
    "construction_a": _sparse_code,
    "dual": lambda lattice: lattice.dual(),
    "scaled": lambda lattice, factor: lattice.scaled(factor),
    "repeated": repeated,
    "full_rank": full_rank,
    "nested": lattice.nested,
    "NestedCode": NestedCode,
}


@dataclasses.dataclass
class Call:
    """One of ``MAKERS``, with its keywords."""

    maker: str
    keywords: dict[str, Any]

    def gives(self, subject: Lattice | NestedCode) -> bool:
        with contextlib.suppress(ValueError, TypeError, OSError):
            made = MAKERS[self.maker](**self.keywords)
            return made.name == subject.name and identity_of(made) == identity_of(subject)
        return False


def _base(copy: Any) -> Lattice:
    """The lattice of which this is a scaled, rotated or re-expressed copy."""
    return copy._backend.base.owner  # noqa: SLF001


def _unframed(subject: Lattice) -> Lattice:
    block, copies = factors_of(subject)
    return repeated(_base(block), copies, subject.name) if "full_rank" in identity_of(block) else subject


def _code_guesses(code: NestedCode) -> Iterator[Call]:
    q = identity_of(code.coarse).get("q", 4**code.rate)
    q = round(q) if math.isclose(q, round(q), rel_tol=1e-12) else q
    fine, shaping = _unframed(code.fine), code.coarse
    yield Call("nested", {"fine": fine, "q": q})
    while (block := factors_of(shaping)[0]) is not shaping or "base" in identity_of(shaping):
        shaping = block if block is not shaping else _base(shaping)
        yield Call("nested", {"fine": fine, "q": q, "shaping": shaping})
    yield Call("NestedCode", {"fine": fine, "coarse": _unframed(code.coarse)})
    yield Call("NestedCode", {"fine": code.fine, "coarse": code.coarse})


def _matrix_guesses(subject: Lattice) -> Iterator[Call]:
    """A lattice keeps only the floats of its basis, which may have come from fractions or a Gram matrix."""
    basis = subject.generator
    spellings: list[Callable[[float], Any]] = [float, lambda x: Fraction(x).limit_denominator(10**6)]
    spellings.append(lambda x: float(f"{x:.12g}") if abs(x) > 1e-13 else 0.0)
    for maker, keyword, matrix in (("from_generator", "rows", basis), ("from_gram", "gram", basis @ basis.T)):
        for spell in spellings:
            entries = [[spell(entry) for entry in row] for row in matrix.tolist()]
            yield Call(maker, {keyword: entries, "name": subject.name})


def _lattice_guesses(subject: Lattice, typed: Sequence[Call]) -> Iterator[Call]:
    identity, (block, copies) = identity_of(subject), factors_of(subject)
    if copies > 1:
        yield Call("repeated", {"block": block, "copies": copies, "name": subject.name})
    elif "full_rank" in identity:
        yield Call("full_rank", {"lattice": _base(subject)})
    elif "dual" in identity or "rotated" in identity:
        yield Call("dual", {"lattice": _base(subject)})
    elif "checks" in identity:
        h = getattr(subject, "parity_check").tocoo()  # noqa: B009
        keywords = {"rows": h.row, "columns": h.col, "values": h.data, "shape": list(h.shape)}
        keywords |= {name: identity[name] for name in ("p", "iterations")}
        yield Call("construction_a", keywords | {"name": subject.name})
    elif "base" in identity:
        yield Call("scaled", dict(zip(("lattice", "factor"), unscaled(subject), strict=True)))
    else:
        options = {name: identity[name] for name in ("iterations", "list_size") if name in identity}
        options |= {name: value for name, value in identity.get("ldlc", {}).items() if name != "n"}
        options |= identity.get("options", {})
        if (name := subject.name.partition("(")[0]).casefold() not in map(str.casefold, user_names()):
            yield Call("get", {"name": name} | options)
        yield from typed
        if identity.keys() == {"digest"}:
            yield from _matrix_guesses(subject)


def call_for(subject: Lattice | NestedCode, typed: Sequence[Call]) -> Call | None:
    """A call that gives the same lattice or code, if one is found. ``typed`` are the command line's."""
    if isinstance(subject, NestedCode):
        guesses = _code_guesses(subject)
    elif "sha256" in (identity := identity_of(subject)).get("ldlc", {}):
        h = getattr(subject, "parity_check").tocoo()  # noqa: B009
        keywords = {"rows": h.row, "columns": h.col, "values": h.data, "dim": subject.dim}
        keywords |= {name: identity[name] for name in ("iterations", "list_size")}
        return Call("from_parity_check", keywords | {"name": subject.name})  # not tried: that takes seconds
    else:
        guesses = _lattice_guesses(subject, typed)
    return next((call for call in guesses if call.gives(subject)), None)
