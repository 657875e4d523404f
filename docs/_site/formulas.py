"""MkDocs hook: typeset formulas as MathML during the build, so that the site needs no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

_LOG = logging.getLogger("mkdocs.hooks.formulas")
#: A formula as pymdownx.arithmatex leaves it: a span within a line, or a div on a line of its own.
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_FUNCTION = r"<mi>(?:log|ln|exp|sin|cos|det|gcd)</mi>"
_WITH_INDEX = rf"<msu[bp]>{_FUNCTION}<m[ino]>[^<]*</m[ino]></msu[bp]>"
#: Changes to the converter's output that make browsers draw it as LaTeX would.
_REPAIRS = {
    # Browsers ignore mathvariant, except for the value "normal".
    'mathvariant="bold"': 'mathvariant="normal" style="font-weight: bold"',
    # Bars and slashes keep their size, and have no space around them.
    r"<mo(?: fence=.\w+.)?>(&#x0(?:2016|007C|002F);|[|/])</mo>": (
        r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'
    ),
    # A thin space separates a function's name from a letter or a number.
    rf"((?<!<msu[bp]>)(?<!<msubsup>){_FUNCTION}|{_WITH_INDEX})(?=<m[ins])": (
        r'<mrow>\1<mspace width="0.17em"/></mrow>'
    ),
}


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def typeset(match: re.Match[str]) -> str:
        latex = html.unescape(match[2]).replace("{aligned}", "{align*}")
        latex = re.sub(r"\\arg(?![a-z])", r"\\operatorname{arg}", latex)  # unknown to the converter
        mathml = convert(latex, display="block" if match[1] == "div" else "inline")
        # The converter copies a command that it does not know. A warning fails the strict build.
        for command in re.findall(r"\\[A-Za-z]+", mathml):
            _LOG.warning("%s: cannot typeset %s in %s", page.file.src_uri, command, latex)
        for pattern, replacement in _REPAIRS.items():
            mathml = re.sub(pattern, replacement, mathml)
        return f'<{match[1]} class="formula">{mathml}</{match[1]}>'

    content = _FORMULA.sub(typeset, content)
    if "$$" in re.sub(r"<code.*?</code>", "", content, flags=re.DOTALL):
        _LOG.warning("%s: a formula in $$ needs a blank line before and after it", page.file.src_uri)
    return content
