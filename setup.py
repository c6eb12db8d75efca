"""Compile each ext/NAME.pyx to seacox._kernels.NAME. SEACOX_CHECKED=1 adds bounds checks and sanitizers."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SEACOX_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"
# Cython's memoryview code is most of a small kernel. It goes in this one module, to be compiled and loaded once.
# Cython also enters its last name in sys.modules, so that must be one no other package has.
RUNTIME = "seacox._kernels._seacox_runtime"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"] if CHECKED else []


def compiler_flags() -> list[str]:
    if sys.platform == "win32":
        return ["/O2"]
    # These let loops vectorise without -ffast-math, which would change the host program's floating point.
    vectorise = ["-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]
    return [*(["-O1", "-g"] if CHECKED else ["-O3", "-g0"]), *vectorise, *SANITIZERS]


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        include_dirs=["ext"],
        depends=["setup.py", *(header.as_posix() for header in sorted(Path("ext").glob("*.h")))],
        extra_compile_args=compiler_flags(),
        extra_link_args=SANITIZERS,
    )


def extensions(sources: list[Path]) -> list[Extension]:
    kernels = [extension(f"seacox._kernels.{source.stem}", [source.as_posix()]) for source in sources]
    directives = {
        "language_level": 3,
        "cdivision": True,
        "wraparound": False,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
    }
    return cythonize(
        [*kernels, extension(RUNTIME, [])],
        shared_utility_qualified_name=RUNTIME,
        compiler_directives=directives,
        include_path=["ext"],
        build_dir=f"{BUILD}/cython",
    )


if __name__ == "__main__":
    setup(
        ext_modules=extensions(sorted(Path("ext").glob("*.pyx"))),
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": True}},
    )
