"""Running the Python files given with ``--import``, which register the user's lattices and schemes."""

import importlib.util
import sys
import types
import zlib
from collections.abc import Iterable
from pathlib import Path


def _module_name(path: Path) -> str:
    """Name the module after its file, or make up a name if another module already has that one."""
    if path.stem.isidentifier() and path.stem != "__main__":
        if path.stem in sys.modules:
            holder = getattr(sys.modules[path.stem], "__file__", None) or ""
        else:
            spec = importlib.util.find_spec(path.stem)
            holder = str(path) if spec is None else spec.origin or ""
        if Path(holder).resolve() == path:
            return path.stem
    return f"imported_{zlib.crc32(bytes(path)):08x}"


def _run(path: Path) -> None:
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that the file's neighbours hide no library
    name = _module_name(path)
    sys.modules[name] = module = types.ModuleType(name)
    module.__file__ = str(path)
    try:
        code = compile(path.read_bytes(), path, "exec")
    except SyntaxError as error:
        raise ValueError(f"{path} is not valid Python: {error}") from None
    exec(code, vars(module))


def import_files(paths: Iterable[Path]) -> None:
    """Run each file once, in order, as a module that may import its neighbours."""
    for path in dict.fromkeys(path.resolve() for path in paths):
        if not path.is_file():
            raise ValueError(f"--import needs a Python file, and there is none at {path}")
        _run(path)
