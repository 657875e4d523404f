"""MkDocs hook: give a page to each file outside ``docs/`` that the manual links to, such as a script.

Such links then work both in the repository and on the site. A link to a missing file is left alone, and
MkDocs reports it.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[#)])")


def _page_of(path: Path) -> Path:
    """The place of a file of the repository among the pages."""
    return path if path.is_relative_to(DOCS) else DOCS / "repository" / f"{path.relative_to(ROOT)}.page.md"


def _markdown_of(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    if path.is_dir():
        return f"# `{name}`\n\n" + "\n".join(
            f"- [`{one.name}`]({path.name}/{one.name})" for one in sorted(path.glob("*.py"))
        )
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    return f"# `{name}`\n\n````{'python' if path.suffix == '.py' else 'text'}\n{text}````\n"


def on_files(files: Files, config: Any) -> Files:
    sources = [DOCS / file.src_uri for file in files.documentation_pages() if (DOCS / file.src_uri).exists()]

    def redirect(link: str, source: Path) -> str:
        target = (source.parent / link).resolve()
        if not target.exists() or not target.is_relative_to(ROOT):
            return link
        if not target.is_relative_to(DOCS) and target not in sources:
            sources.append(target)
        return Path(os.path.relpath(_page_of(target), _page_of(source).parent)).as_posix()

    for source in sources:  # the list grows while links are followed
        content = _LINK.sub(lambda link, source=source: redirect(link[0], source), _markdown_of(source))
        uri = _page_of(source).relative_to(DOCS).as_posix()
        if file := files.get_file_from_path(uri):
            file.content_string = content
        else:
            files.append(File.generated(config, uri, content=content, inclusion=InclusionLevel.NOT_IN_NAV))
    return files
