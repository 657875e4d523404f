"""The parser of one command, whose help lists the options by subject and ends with an example."""

import argparse
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

SCHEME = "scheme, powers and equations"
CHANNEL = "channel"
CODE = "lattice and code"
ANALYSIS = "what is computed"
STOP = "sampling, and when a point stops"
FIGURE = "figure"
RUN = "running"
OUTPUT = "output"
#: The headings of the help, in order. argparse leaves out a heading that has no options.
SUBJECTS = (CHANNEL, CODE, SCHEME, ANALYSIS, STOP, FIGURE, RUN, OUTPUT)


class Parser(argparse.ArgumentParser):
    """An argument parser that groups its options by subject, and raises ``ValueError`` on bad input."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False,  # an abbreviation would stop working when a similar option is added
            formatter_class=argparse.RawDescriptionHelpFormatter,  # keeps the example on one line
            **settings,
        )
        self.subjects = {title: self.add_argument_group(title) for title in SUBJECTS}

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)" if "argument --" not in message else message)


def paragraph(text: str) -> str:
    """Wrap a description for the terminal, which the formatter of ``Parser`` does not do."""
    return textwrap.fill(text, 76, break_on_hyphens=False)


def option(
    group: Any, name: str, read: Callable[[str], Any], metavar: str, about: str, **settings: Any
) -> None:
    """Add an option whose text is converted by ``read``, and report the ``ValueError`` of ``read``."""

    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    group.add_argument(name, type=checked, metavar=metavar, help=about, **settings)


def choice(group: Any, name: str, choices: tuple[str, ...], about: str) -> None:
    """Add an option that takes one of these words in any letter case. The first word is the default."""
    about = f"{about} (default: {choices[0]})"
    group.add_argument(name, type=str.lower, choices=choices, default=choices[0], help=about)
