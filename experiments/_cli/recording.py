"""Recording the typed command in a folder of results, and the command ``rerun``."""

import contextlib
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import experiments
from experiments._results.record import Row
from experiments._studies.recording.calls import TYPED, setting


def as_typed(arguments: Sequence[str], options: Namespace) -> contextlib.AbstractContextManager[None]:
    """Return a context in which a study also records the command line as it was typed."""
    return setting(TYPED, shlex.join(["latticesim", *arguments]))


def _defined_in(paths: Sequence[Path]) -> list[Any]:
    """The values of the names in the files that ``--import`` has run."""
    files = {str(path.resolve()) for path in paths}
    spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
    return [value for space in spaces if space.get("__file__") in files for value in space.values()]


def rerun(options: Namespace) -> list[Row]:
    """Run the command ``rerun``, with the classes and functions of the imported files."""
    where = {"workers": options.workers, "cluster": options.cluster, "progress": not options.quiet}
    return experiments.rerun(options.folder, options.out, own=_defined_in(options.imports or []), **where)
