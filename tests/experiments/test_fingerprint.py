"""The digest of a user's code follows every edit that can change counts, and nothing else."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from lattice._kernel.fingerprint import fingerprint

IMPORTS = """
import collections, dataclasses, enum, functools, typing
import numba, numpy as np, scipy.sparse, scipy.stats
import lattice, my_tools
"""
BODY = """
TABLE, GAIN, WORDS = np.arange(3000.0), 1.5, {"a", "b", "c"}
SPARSE, LAW = scipy.sparse.csr_array(np.eye(3)), scipy.stats.norm(0, 1.25)

class Mode(enum.Enum):
    SOFT = 31

class Pair(typing.NamedTuple):
    #DOC
    left: int = 32

@dataclasses.dataclass(slots=True)
class Tuning:
    step: float = 0.33

@numba.njit(fastmath=False)
def compiled(x):
    return x + 11

@numba.vectorize
def each(x):
    return x + 34

@functools.lru_cache
def remembered(x):
    return remembered(x - 1) if x else 12

def times(factor):
    return lambda x: factor * x

def power(x, exponent):
    return x**exponent

class Base:
    def inherited(self):
        return 13

class Mine(Base):
    #DOC
    margin = 14
    closed, part = staticmethod(times(15)), functools.partial(power, exponent=16)

    def __init__(self, level):
        self.level, self.code = level, lattice.nested("D4", 4)
        self.tuning, self.queue = Tuning(), collections.deque([35])

    @functools.cached_property
    def lazy(self):
        return 17

    def run(self, x=18, *, y=19):
        #DOC
        from my_tools import late
        #GAP
        if x in {"p", "q", "r"} or x in WORDS:
            return None
        try:
            total = np.sum([TABLE[i] * 20 for i in range(2)]) + GAIN + my_tools.helper() + late()
        except KeyError:
            total = 0
        self.code.encode, self.code.coarse.second_moment, SPARSE @ np.ones(3), LAW.cdf(0), Mode.SOFT, Pair()
        return total + compiled(x) + each(x) + remembered(2) + self.lazy

subject = Mine(21)
"""
TOOLS = "LIMIT = 22\nUNUSED = 23\ndef helper(): return LIMIT\ndef late(): return 24\n"


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Runs the code cell by cell as a notebook does, after one replacement."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(old="#NOTHING", new=""):
        (tmp_path / "my_tools.py").write_text(TOOLS.replace(old, new))
        sys.modules.pop("my_tools", None)
        scope = {"__name__": "__main__"}
        for cell in (IMPORTS, BODY):
            exec(cell.replace(old, new), scope)
        return scope["subject"]

    yield run
    sys.modules.pop("my_tools", None)


EDITS = [(str(number), "99") for number in (*range(11, 23), 24, *range(31, 36))] + [
    ("np.arange(3000.0)", "np.arange(3000.0) * (np.arange(3000) != 1500)"),
    ("1.5", "1.5000000001"),
    ("1.25", "1.26"),
    ('"c"', '"d"'),
    ("np.eye(3)", "2 * np.eye(3)"),
    ("fastmath=False", "fastmath=True"),
    ("+ GAIN", "- GAIN"),
    ("np.sum", "np.max"),
    ("KeyError", "IndexError"),
    ('"D4", 4', '"D4", 8'),
    ('"D4"', '"Z4"'),
]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edit_that_can_change_counts_changes_the_digest(build, old, new):
    assert fingerprint(build()) != fingerprint(build(old, new))


@pytest.mark.parametrize(
    ("old", "new"), [("#DOC", '"""Words."""'), ("#GAP", "\n\n        pass"), ("23", "9")]
)
def test_docstrings_layout_and_unused_values_do_not_count(build, old, new):
    assert fingerprint(build()) == fingerprint(build(old, new))


def test_running_the_code_does_not_change_its_digest(build):
    before = fingerprint(subject := build())
    assert np.isfinite(subject.run())
    assert fingerprint(subject) == before


def test_a_script_in_another_process_and_folder_has_the_digest_of_the_notebook(build, tmp_path):
    (folder := tmp_path / "elsewhere").mkdir()
    (folder / "my_tools.py").write_text(TOOLS)
    ending = "from lattice._kernel.fingerprint import fingerprint\nprint(fingerprint(subject))"
    (folder / "script.py").write_text(IMPORTS + BODY + ending)
    environment = os.environ | {"PYTHONHASHSEED": "5", "PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, folder / "script.py"], env=environment, text=True)
    assert printed.strip() == fingerprint(build())
