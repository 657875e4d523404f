"""Prints what pyproject.toml requires, one package a line, for pip."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("extras", nargs="*", help="optional groups to add")
parser.add_argument("--lowest", action="store_true", help="pin each package to the lowest version allowed")
options = parser.parse_args()

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
requirements = list(project["dependencies"])
for extra in options.extras:
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    print(requirement.replace(">=", "==") if options.lowest else requirement)
