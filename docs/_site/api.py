"""MkDocs hook: a page for each package, on which mkdocstrings describes every name in ``__all__``."""

import importlib
import re
from typing import Any

from mkdocs.structure.files import File, Files

PACKAGES = ("lattice", "channel", "relay", "experiments")


def on_files(files: Files, config: Any) -> Files:
    for package in PACKAGES:
        module = importlib.import_module(package)
        entries = [f"::: {package}.{name}" for name in module.__all__]
        introduction = f"{module.__doc__} The [overview](../api.md#{package}) orders these names by purpose."
        content = "\n\n".join([f"# The package `{package}`", introduction, *entries])
        files.append(File.generated(config, f"reference/api/{package}.md", content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Link each package's section of the overview to its generated page, which only the site has."""
    if page.file.src_uri != "reference/api.md":
        return markdown
    link = r"\g<0>\n\n[Arguments and examples of every name in `\1`](api/\1.md)"
    return re.sub(rf"^## `({'|'.join(PACKAGES)})`$", link, markdown, flags=re.MULTILINE)
