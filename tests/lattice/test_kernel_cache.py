import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, posix_only

pytestmark = pytest.mark.slow

CALLEE = "from lattice._kernel.jit import inline\n@inline\ndef value():\n    return {}\n"
CALLER = """from lattice._callee import value
from lattice._kernel.jit import kernel
@kernel
def f():
    return value()
"""
SCRIPT = "from lattice._caller import f; print(f(), sum(f.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "lattice"
    (folder / "_kernel").mkdir(parents=True)
    for name in ("jit.py", "cache.py", "warn.py"):
        shutil.copy(ROOT / "lattice" / "_kernel" / name, folder / "_kernel")
    (folder / "__init__.py").touch()
    (folder / "_callee.py").write_text(CALLEE.format(1))
    (folder / "_caller.py").write_text(CALLER)
    return folder


def value_and_hits(package, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_the_cache_is_used_until_a_callee_in_another_file_changes_or_an_entry_is_damaged(package):
    assert value_and_hits(package) == ["1", "0"]
    assert value_and_hits(package) == ["1", "1"]
    (package / "_callee.py").write_text(CALLEE.format(2))
    assert value_and_hits(package) == ["2", "0"]
    (entry,) = package.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:100])
    assert value_and_hits(package) == ["2", "0"]


@pytest.mark.parametrize(
    "line",
    [
        "from lattice._folder import value",
        "from lattice._folder import (\n    inner,\n)\nvalue = inner.value",
        "import lattice._folder.inner\nvalue = lattice._folder.inner.value",
        "if True:\n    from lattice._folder.inner import value",
    ],
)
def test_an_edit_is_noticed_through_every_form_of_import(package, line):
    (package / "_folder").mkdir()
    exports = "from lattice._folder.inner import value\n" if line.endswith("_folder import value") else ""
    (package / "_folder" / "__init__.py").write_text(exports)
    (package / "_caller.py").write_text(CALLER.replace("from lattice._callee import value", line))
    for number in "12":
        (package / "_folder" / "inner.py").write_text(CALLEE.format(number))
        assert value_and_hits(package) == [number, "0"]


@pytest.mark.parametrize(
    "change", ["caching.FunctionCache = None", "caching.FunctionCache.__init__ = lambda self, function: None"]
)
def test_kernels_run_with_one_warning_if_numbas_private_names_change(package, change):
    script = f"from numba.core import caching; {change}; {SCRIPT}"
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=package.parent, capture_output=True, text=True
    )
    assert done.stdout.split() == ["1", "0"]
    assert done.stderr.count("every run compiles anew") == 1
    assert not list(package.rglob("*.nb?"))


@posix_only  # Windows finds the user's cache folder without these variables
def test_kernels_run_where_no_folder_can_hold_a_cache(package):
    blocked = package / "__pycache__"
    blocked.touch()
    assert value_and_hits(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["1", "0"]
