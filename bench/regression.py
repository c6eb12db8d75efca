"""Fail when a case takes more instructions than bench/baseline.json holds, or gives other numbers.

Valgrind counts the instructions, so the verdict does not depend on how fast or busy the machine is.
"""

import argparse
import ctypes
import gc
import json
import os
import platform
import re
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from bench.regression_cases import CASES

BASELINE = Path(__file__).with_name("baseline.json")
COMPILER = os.environ.get("CC", sysconfig.get_config_var("CC")).split()[0]
# Another compiler, Python or NumPy moves the counts by itself, so then only a larger rise is blamed on seacox.
SLOWDOWN = 0.05
SLOWDOWN_ON_OTHER_TOOLS = 0.30
# Rounding differs between processors, and iterations stop at a tolerance.
DRIFT = 1e-6


def tools() -> dict[str, str]:
    return {
        "machine": platform.machine(),
        "compiler": subprocess.check_output([COMPILER, "-dumpversion"], text=True).strip(),
        "python": platform.python_version(),
        **{package: version(package).rpartition(".")[0] for package in ("numpy", "Cython")},
    }


def results(names: list[str]) -> dict[str, dict]:
    return {name: {key: np.asarray(value).tolist() for key, value in CASES[name]()().items()} for name in names}


def run_counted(counter_library: str, *names: str) -> None:
    """The program that Valgrind runs."""
    counter = ctypes.CDLL(counter_library)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # One thread does the same work every time.
    gc.disable()
    for name in names:
        work = CASES[name]()
        work()  # imports and caches
        counter.start_counting()
        work()
        counter.write_count()


def instructions(names: list[str]) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        counter, counts = Path(folder) / "counter.so", Path(folder) / "counts"
        subprocess.run([COMPILER, "-shared", "-fPIC", "-o", counter, BASELINE.with_name("counter.c")], check=True)
        valgrind = ["valgrind", "-q", "--tool=callgrind", "--instr-atstart=no", f"--callgrind-out-file={counts}"]
        program = [sys.executable, "-c", "import sys, bench.regression as r; r.run_counted(*sys.argv[1:])", counter]
        steady = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run([*valgrind, *program, *names], env=os.environ | steady, check=True)
        parts = sorted(Path(folder).glob("counts.*"), key=lambda part: int(part.suffix[1:]))
        totals = [int(re.search(r"^totals: (\d+)", part.read_text(), re.MULTILINE)[1]) for part in parts]
    return dict(zip(names, totals, strict=True))


def drift(stored: dict, found: dict) -> float:
    """The largest change in any figure, relative to that figure's largest stored value."""
    if {key: np.shape(value) for key, value in stored.items()} != {
        key: np.shape(value) for key, value in found.items()
    }:
        return np.inf
    return np.max([np.abs(np.subtract(found[key], old)).max() / np.abs(old).max() for key, old in stored.items()])


def check_results(names: list[str], stored: dict[str, dict]) -> bool:
    print(f"Results, which may drift by {DRIFT:g}")
    drifts = {name: drift(stored.get(name, {}), found) for name, found in results(names).items()}
    for name, size in drifts.items():
        print(f"  {name:<22}{size:>9.1e}  {'ok' if size <= DRIFT else 'DRIFTED'}")
    return all(size <= DRIFT for size in drifts.values())


def check_instructions(names: list[str], stored: dict[str, int], stored_tools: dict[str, str]) -> bool:
    limit = SLOWDOWN
    if tools() != stored_tools:
        limit = SLOWDOWN_ON_OTHER_TOOLS
        print(f"The baseline is from {stored_tools}, and this is {tools()}.")
        print("For the strict limit, run `make bench-baseline` here before you make your change.")
    print(f"Instructions, which may rise by {limit:.0%}", flush=True)
    counts = instructions(names)
    rises = {name: count / stored.get(name, np.nan) - 1 for name, count in counts.items()}
    for name, rise in rises.items():
        print(f"  {name:<22}{counts[name]:>15,}{rise:>+9.1%}  {'ok' if rise <= limit else 'SLOWER'}")
    return all(rise <= limit for rise in rises.values())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.regression", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"check only some of: {', '.join(CASES)}")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--store", action="store_true", help="write a new baseline")
    mode.add_argument("--results-only", action="store_true", help="count no instructions, and so need no Valgrind")
    options = parser.parse_args()
    names = options.cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    if options.store:
        if options.cases:
            parser.error("a baseline holds every case")
        baseline = {"tools": tools(), "instructions": instructions(names), "results": results(names)}
        BASELINE.write_text(json.dumps(baseline, indent=1, allow_nan=False) + "\n")
        return
    baseline = json.loads(BASELINE.read_text())
    passed = check_results(names, baseline["results"])
    if not options.results_only:
        passed &= check_instructions(names, baseline["instructions"], baseline["tools"])
    if not passed:
        sys.exit("Failed. If the change is meant, run `make bench-baseline` and say why in the commit.")


if __name__ == "__main__":
    main()
