"""What ``help`` shows for the public names of ``relay``."""

import pydoc

import pytest

import relay


@pytest.mark.parametrize("name", relay.__all__)
def test_help_names_type_aliases_and_does_not_expand_them(name):
    text = pydoc.plain(pydoc.render_doc(getattr(relay, name)))
    assert "numpy.ndarray[" not in text
    assert "_SupportsArray" not in text
