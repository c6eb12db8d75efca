"""A fresh process that fits, classifies and places on a line, beside one that only imports NumPy."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path

import seacox
from bench.measure import ROOT
from bench.peers import Peer


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True)


def test_fresh_process(bench):
    # An installed package has its bytecode, as NumPy does. A checkout may not.
    compileall.compile_dir(Path(seacox.__file__).parent, quiet=1)
    job = python(str(ROOT / "bench" / "line_job.py"))
    bench.ours("Fresh process: fit, classify, place", job, rounds=15, under_megabytes=60)
    bench.against(Peer("import numpy", python("-c", "import numpy")), at_most=2)
