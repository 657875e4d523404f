"""What the command line adds to a folder's record, and to a rerun."""

import contextlib
import os
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import experiments
from experiments._cli import values
from experiments._cli.inputs import _file_option, _split, _value
from experiments._results.record import Row
from experiments._studies.recording.calls import TYPED, setting
from experiments._studies.recording.lattices import Call


def _calls(text: str) -> list[Call]:
    """The calls that the lattices of a list may stand for; the record takes one only after trying it."""
    calls = []
    with contextlib.suppress(ValueError):  # the command itself reports bad input
        whole = os.path.isfile(text)
        for entry in [text] if whole else values.words(text.replace(":decimal=,", ":decimal=comma")):
            head, options = _split(entry)
            stem = head if os.path.isfile(head) else re.sub(r"\^[0-9]+$", "", head)
            if os.path.isfile(path := Path(stem).expanduser()):
                reading = {name: _file_option(name, value) for name, value in options.items()}
                calls.append(Call("load", {"path": path, "name": path.stem} | reading))
            else:
                calls.append(
                    Call("get", {"name": stem} | {key: _value(key, options[key]) for key in options})
                )
    return calls


def as_typed(arguments: Sequence[str], options: Namespace) -> contextlib.AbstractContextManager[None]:
    """Within this, a study records the command line too, and the files of its lattices."""
    texts = [text for name in ("lattice", "shaping") if (text := getattr(options, name, None))]
    return setting(
        TYPED, (shlex.join(["latticesim", *arguments]), [c for text in texts for c in _calls(text)])
    )


def _defined_in(paths: Sequence[Path]) -> list[Any]:
    """The values of the names in the files that ``--import`` has run."""
    files = {str(path.resolve()) for path in paths}
    spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
    return [value for space in spaces if space.get("__file__") in files for value in space.values()]


def rerun(options: Namespace) -> list[Row]:
    """The command ``rerun``."""
    where = {"workers": options.workers, "cluster": options.cluster, "progress": not options.quiet}
    return experiments.rerun(options.folder, options.out, own=_defined_in(options.imports or []), **where)
