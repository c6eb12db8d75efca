"""Print what building and running seacox need, and the extras named as arguments.

Asking pip for `.[test]` instead would compile the kernels again for each extra.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))


def of_extras(extras: list[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in SETTINGS["project"]["optional-dependencies"][extra]:
            name, _, inner = requirement.partition("[")
            yield from of_extras(inner.rstrip("]").split(",")) if name == "seacox" else [requirement]


print(*SETTINGS["build-system"]["requires"], *SETTINGS["project"]["dependencies"], *of_extras(sys.argv[1:]), sep="\n")
