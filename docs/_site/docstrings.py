"""Griffe extension: adapt two habits of our docstrings to what mkdocstrings can render."""

import re
from typing import Any

import griffe

_DOCTEST = re.compile(r"(?:^>>> .*\n(?:.+\n)*\n*)+", re.MULTILINE)
_SHARED_ENTRY = re.compile(r"^    [\w*]+(?:, [\w*]+)+(?=: )", re.MULTILINE)


class Docstrings(griffe.Extension):
    """Show doctests as code, and let several arguments share an entry, as in ``a, b: ...``."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        text = _DOCTEST.sub(lambda test: f"```pycon\n{test[0].strip()}\n```\n\n", obj.docstring.value + "\n")
        # Griffe would read whatever follows an ordinary space as a type.
        text = _SHARED_ENTRY.sub(lambda names: names[0].replace(", ", ",\N{NO-BREAK SPACE}"), text)
        obj.docstring.value = text.strip()
