"""MkDocs hook: typeset formulas as MathML during the build, so that the site needs no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

_LOG = logging.getLogger("mkdocs.hooks.formulas")
#: A formula as pymdownx.arithmatex leaves it: a span within a line, or a div on a line of its own.
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def typeset(match: re.Match[str]) -> str:
        latex = html.unescape(match[2]).replace("{aligned}", "{align*}")
        mathml = convert(latex, display="block" if match[1] == "div" else "inline")
        # The converter copies a command that it does not know. A warning fails the strict build.
        for command in re.findall(r"\\[A-Za-z]+", mathml):
            _LOG.warning("%s: cannot typeset %s in %s", page.file.src_uri, command, latex)
        # Browsers ignore this attribute, except for the value "normal". They do follow the style.
        mathml = mathml.replace('mathvariant="bold"', 'mathvariant="normal" style="font-weight: bold"')
        return f'<{match[1]} class="formula">{mathml}</{match[1]}>'

    content = _FORMULA.sub(typeset, content)
    if "$$" in re.sub(r"<code.*?</code>", "", content, flags=re.DOTALL):
        _LOG.warning("%s: a formula in $$ needs a blank line before and after it", page.file.src_uri)
    return content
