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

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """State the type of attributes that share an entry. Griffe would repeat the previous entry's type."""

        def with_type(entry: re.Match[str]) -> str:
            members = [cls.members.get(name.strip()) for name in entry[0].split(",")]
            types = dict.fromkeys(str(getattr(member, "annotation", None) or "") for member in members)
            return f"{entry[0]} ({' | '.join(types)})" if all(types) else entry[0]

        if cls.docstring:
            cls.docstring.value = re.sub(r"(?m)^    \w+(?:,\xa0\w+)+(?=: )", with_type, cls.docstring.value)
