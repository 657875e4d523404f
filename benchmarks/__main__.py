"""Run all benchmarks, or those named: ``python -m benchmarks [NAME...]``. Keep the machine otherwise idle."""

import os
import pkgutil
import subprocess
import sys

import benchmarks
from experiments._engine.workers.local import THREAD_LIMITS


def main(chosen: list[str]) -> None:
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name[0] != "_"]
    if unknown := set(chosen) - set(names):
        sys.exit(f"there is no benchmark {min(unknown)}; choose from {', '.join(names)}")
    for name in chosen or names:
        print(f"\n== {name} ==", flush=True)
        environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=environment, check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
