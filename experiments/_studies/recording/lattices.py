"""The calls that build a lattice or a code again."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import lattice
from lattice import Lattice, NestedCode
from lattice._internal import COPIES, backend_of, codebook_of


def _sparse_lattice(rows: Any, columns: Any, values: Any, dim: int, **options: Any) -> Lattice:
    from scipy import sparse

    return lattice.from_parity_check(sparse.csr_array((values, (rows, columns)), (dim, dim)), **options)


def _sparse_code(rows: Any, columns: Any, values: Any, shape: Any, **options: Any) -> Lattice:
    from scipy import sparse

    h = sparse.csr_array((values, (rows, columns)), tuple(shape))
    return lattice.construction_a(parity_check=h, **options)


#: The only functions that a record may call, besides the dataclasses of ``channel``.
MAKERS: dict[str, Callable[..., Any]] = {
    "get": lattice.get,
    "load": lattice.load,
    "from_generator": lattice.from_generator,
    "from_gram": lattice.from_gram,
    "from_parity_check": _sparse_lattice,
    "construction_a": _sparse_code,
    "nested": lattice.nested,
    "NestedCode": NestedCode,
    **COPIES,
}


def identity_of(subject: Lattice | NestedCode) -> dict[str, Any]:
    """JSON data that names a lattice or a code in a stored point."""
    return (codebook_of(subject) if isinstance(subject, NestedCode) else backend_of(subject)).identity


class Call(NamedTuple):
    """One of ``MAKERS``, with its keywords."""

    maker: str
    keywords: dict[str, Any]

    def gives(self, subject: Lattice | NestedCode) -> bool:
        """Whether the call still gives this lattice or code, which the user may have renamed or changed."""
        if self.maker == "from_parity_check":
            return True  # trying it would take seconds
        with contextlib.suppress(ValueError, TypeError, OSError):
            made = MAKERS[self.maker](**self.keywords)
            return made.name == subject.name and identity_of(made) == identity_of(subject)
        return False


def note_typed(block: Lattice, call: Call) -> None:
    """Note the file, or the registered name and the options, by which the command line got this lattice."""
    backend_of(block).memo["typed"] = tuple(call)


def _code_calls(code: NestedCode) -> Iterator[Call]:
    """Yield calls that may rebuild the code. The one with a nesting ratio comes first, as it reads best."""
    coarse = backend_of(code.coarse)
    q = coarse.identity.get("q", 4**code.rate)
    keywords = {"fine": code.fine, "q": round(q) if math.isclose(q, round(q), rel_tol=1e-12) else q}
    yield Call("nested", keywords)
    if not backend_of(code.fine).builds_own_codes:
        yield Call("NestedCode", {"fine": code.fine, "coarse": code.coarse})
    elif recipe := coarse.factors[0].recipe:  # the coarse lattice is a multiple of the shaping lattice
        yield Call("nested", keywords | {"shaping": recipe[1].get("lattice")})


def call_for(subject: Lattice | NestedCode) -> Call | None:
    """A call that gives the same lattice or code; None for an object of the user's own."""
    if isinstance(subject, NestedCode):
        calls = _code_calls(subject)
    else:
        backend = backend_of(subject)
        calls = (Call(*recipe) for recipe in (backend.memo.get("typed"), backend.recipe) if recipe)
    return next((call for call in calls if call.gives(subject)), None)
