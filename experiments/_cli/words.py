"""Reading the words of a command line as people type them."""

import argparse
import itertools
import re
import warnings
from collections.abc import Sequence

from experiments._cli.parser import build_parser

_TAKE_WORDS = ("info", "plot", "merge", "rerun")  # the commands with arguments that belong to no option
_REPEATED = ("--import", "--sweep")  # no warning: --import may be repeated, and --sweep refuses it
_SWITCHES = ("--quiet", "--mean", "--help", "-h", "--version", "--")


def _check_blanks(arguments: list[str]) -> None:
    """Refuse a value that a space has split in two, since argparse would see only its first part."""
    if not arguments or arguments[0] in _TAKE_WORDS:
        return
    starts = [i for i, argument in enumerate(arguments) if re.match("--|-h$", argument)]
    for start, end in itertools.pairwise([*starts, len(arguments)]):
        flag, _, value = arguments[start].partition("=")
        parts = [part for part in (value, *arguments[start + 1 : end]) if part]
        if len(parts) > 1 and flag not in _SWITCHES:
            raise ValueError(
                f"argument {flag}: a blank splits {' '.join(parts)!r:.80}; write a list with commas and no "
                "blanks, or put the value in double quotes"
            )


def _follows_level(arguments: list[str]) -> bool:
    """Whether these arguments end in the value of an option in dB."""
    return bool(re.search(r"(^| )--(snr|vnr|ebn0|estimation-db|fading)[ =]\S+$", " ".join(arguments[-2:])))


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. A value may begin with a minus sign, as in ``--snr -5:5:20``."""
    joined: list[str] = []
    for argument in arguments:
        follows_flag = joined and re.fullmatch("--[a-z][a-z0-9-]*", joined[-1])
        if follows_flag and re.match(r"-(\.?[0-9]|inf|[ij],)", argument):
            joined[-1] += f"={argument}"
        elif argument.lower() == "db" and _follows_level(joined):
            joined[-1] += argument
        else:
            joined.append(argument if joined else argument.lower())  # the first is the command
    _check_blanks(joined)
    options = build_parser().parse_args(joined)
    flags = [argument.partition("=")[0] for argument in joined if argument.startswith("--")]
    for flag in dict.fromkeys(flag for flag in flags if flags.count(flag) > 1 and flag not in _REPEATED):
        warnings.warn(f"{flag} is given more than once, and only the last value is used", stacklevel=2)
    return options
