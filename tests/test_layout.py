"""The directions between packages and folders, and the public names."""

import ast
import collections
import graphlib
import importlib
import inspect
import re
import subprocess
import sys

import pytest
from support import ROOT

from relay._table import DECODERS, KNOWN_EQUATION, OWN_DECODER, SCHEMES, load

PACKAGES = ("lattice", "channel", "relay", "experiments")
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}
#: The packages whose public names each may use.
BUILDS_ON = {"lattice": (), "channel": (), "relay": ("lattice", "channel"), "experiments": PACKAGES[:3]}
TOOLKITS = ("lattice._kernel", "lattice._io")
EXCEPTIONS = ("lattice._internal", "channel._internal", "relay._internal", "relay._table")
#: The folders of its own package that each folder may use, with all that those may use.
NEXT_BELOW = {
    "lattice._families": ["lattice._codes", "lattice._io"],
    "lattice._codes": ["lattice._core"],
    "lattice._core": ["lattice._algebra"],
    "lattice._algebra": ["lattice._kernel"],
    "lattice._io": ["lattice._kernel"],
    "lattice._kernel": [],
    "channel._core": [],
    "relay._schemes": ["relay"],
    "relay._networks": ["relay", "relay._simulation", "relay._core"],
    "relay._rates": ["relay._core"],
    "relay._decoders": ["relay._core"],
    "relay._marc": ["relay._core"],
    "relay._planning": ["relay._core"],
    "relay._core": ["relay._table"],
    "experiments._cli": ["experiments._studies", "experiments"],
    "experiments._studies": ["experiments._engine", "experiments._output"],
    "experiments._engine": ["experiments._results"],
    "experiments._output": ["experiments._results"],
    "experiments._results": ["experiments._version"],
    "experiments.scripts": ["experiments"],
}
#: The tables of plug-ins, and the folders that each may import by name. A package's ``__init__`` is one too.
PLUG_IN_TABLES = {
    "lattice._core.registry": ("lattice._families",),
    "relay._table": ("relay._schemes", "relay._marc", "relay._decoders"),
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def imports_of(module):
    """Our modules that this one imports, inside functions and for type checking too."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module}: the kernel cache follows absolute imports only"
            whole = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in FILES else node.module for name in whole}
    assert not {name.split(".")[0] for name in found} & {"benchmarks", "tests"}
    return found & FILES.keys()


def imports_by_name(module):
    """The beginnings of our modules' names that this one hands to ``importlib`` or ``__import__``."""
    calls = (node for node in ast.walk(TREES[module]) if isinstance(node, ast.Call) and node.args)
    loaders = [call for call in calls if re.search(r"(import_module|__import__)$", ast.unparse(call.func))]
    names = [re.sub(r"^f?'|[{'].*", "", ast.unparse(call.args[0])) for call in loaders]
    return [name for name in names if name.split(".")[0] in PACKAGES]


IMPORTS = {module: imports_of(module) for module in FILES}


def folder_of(module):
    return ".".join(module.split(".")[:2])


def below(folder):
    return {folder}.union(*map(below, NEXT_BELOW.get(folder, [])))


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_uses_the_public_names_of_those_below_it_and_three_named_modules(package):
    allowed = {
        *BUILDS_ON[package],
        *(name for name in EXCEPTIONS if name.split(".")[0] in BUILDS_ON[package]),
    }
    for module, imported in IMPORTS.items():
        if module.split(".")[0] == package:
            foreign = {folder_of(name) for name in imported if name.split(".")[0] != package}
            assert foreign <= allowed | set(TOOLKITS), module


@pytest.mark.parametrize("folder", NEXT_BELOW)
def test_a_folder_uses_only_the_folders_below_it(folder):
    modules = [module for module in FILES if folder_of(module) == folder]
    assert modules
    for module in modules:
        own = {folder_of(name) for name in IMPORTS[module] if name.split(".")[0] == folder.split(".")[0]}
        assert own <= below(folder), module


def test_no_imports_form_a_cycle():
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())  # raises CycleError, with the cycle
    assert set(order) == set(FILES)


def test_only_the_tables_of_plug_ins_import_by_name():
    assert {module for module in FILES if imports_by_name(module)} == {*PLUG_IN_TABLES, *PACKAGES} - {
        "channel"
    }
    for start in imports_by_name("lattice._core.registry"):
        assert start.startswith(PLUG_IN_TABLES["lattice._core.registry"])
    for entry in SCHEMES.values():
        for place in filter(None, (entry.simulated, entry.rate, entry.receiver_rate)):
            assert f"relay.{place}".startswith(PLUG_IN_TABLES["relay._table"])
            assert load(place)
    assert all(map(load, (*DECODERS.values(), OWN_DECODER, KNOWN_EQUATION)))


def test_the_back_doors_stay_small():
    assert sum(len(importlib.import_module(name).__all__) for name in EXCEPTIONS[:3]) <= 30


@pytest.mark.parametrize(("name", "own"), [("tdma", "time_division"), ("cof-bin", "binning")])
def test_only_the_table_and_its_own_files_know_a_scheme_by_name(name, own):
    files = [module for module, path in FILES.items() if name in path.read_text(encoding="utf-8")]
    assert [one for one in files if own not in one and ".scripts." not in one] == ["relay._table"]


def test_every_folder_has_its_place_and_about_a_dozen_modules_at_most():
    sizes = collections.Counter(path.parent for path in FILES.values() if path.name != "__init__.py")
    del sizes[ROOT / "experiments" / "scripts"]  # a list of examples, whose released names cannot move
    assert max(sizes.values()) <= 13, sizes.most_common(1)
    folders = {folder_of(module) for module, path in FILES.items() if path.name == "__init__.py"}
    assert folders == {*PACKAGES, *NEXT_BELOW}


@pytest.mark.parametrize("folder", ["channel", "lattice._io", "relay._table", "experiments._results"])
def test_these_load_no_numba(folder):
    modules = ", ".join(module for module in FILES if f"{module}.".startswith(f"{folder}."))
    script = f"import sys, {modules}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "False"


def documented_arguments(function):
    """The names that have an entry under ``Args:``, where several may share one as in ``a, b: ...``."""
    section = re.search(r"^Args:\n((?:    .*\n?|\n)*)", inspect.getdoc(function), re.MULTILINE)
    entries = re.findall(r"^    ([\w*, ]+): \S", section[1] if section else "", re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_reference_and_has_an_example_and_an_entry_for_each_argument(package):
    module = importlib.import_module(package)
    reference = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    for name in module.__all__:
        value = getattr(module, name)
        assert f"`{name}" in reference, name
        assert ">>>" in value.__doc__, name
        if inspect.isfunction(value):
            assert documented_arguments(value) == set(inspect.signature(value).parameters), name


def public_callables(package):
    """Yield each public function and class of a package, and each public method, with its name."""
    module = importlib.import_module(package)
    for name in module.__all__:
        value = getattr(module, name)
        yield name, value
        if inspect.isclass(value):
            for method, function in inspect.getmembers(value):
                if not method.startswith("_") and (
                    inspect.isfunction(function) or inspect.ismethod(function)
                ):
                    yield f"{name}.{method}", function


@pytest.mark.parametrize("package", PACKAGES)
def test_help_shows_short_type_names(package):
    """An expanded alias such as ArrayLike takes hundreds of characters.

    The cure is ``from __future__ import annotations`` in the module of the function.
    """
    too_long = []
    for name, value in public_callables(package):
        signature = inspect.signature(value)
        types = [one.annotation for one in signature.parameters.values()] + [signature.return_annotation]
        shown = [inspect.formatannotation(one) for one in types]
        if any(len(text) > 100 or "numpy." in text for text in shown):
            too_long.append(f"{name} in {value.__module__}")
    assert not too_long
