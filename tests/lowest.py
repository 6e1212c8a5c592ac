"""Prints the lowest versions that pyproject.toml allows, as constraints for pip."""

import itertools
import re
import tomllib
from pathlib import Path


def lowest():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())[
        "project"
    ]
    stated = itertools.chain(project["dependencies"], *project["optional-dependencies"].values())
    found = (re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=(\S+)", each) for each in stated)
    return {match[1]: match[2] for match in found if match and match[1] != "torch"}


if __name__ == "__main__":
    print("\n".join(f"{name}=={version}" for name, version in lowest().items()))
