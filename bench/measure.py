"""Time a function and take its peak memory in a fresh process, where no earlier workload can colour either."""

import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

ROOT = Path(__file__).resolve().parents[1]
BUDGET_SECONDS = 2.0  # Calls repeat for this long.
# A first call pays for imports and cold caches, so only a very slow function is judged by it alone.
LEAST_CALLS, VERY_SLOW_SECONDS = 3, 30.0


class Measurement(NamedTuple):
    seconds: float
    megabytes: float | None
    quality: dict[str, Any]


class SelfTimed(NamedTuple):
    """What a function returns when only part of its run counts, such as the fit inside an R process."""

    seconds: float
    result: Any


def in_fresh_process(work: Callable, quality: Callable | None = None, *, budget: float = BUDGET_SECONDS) -> Measurement:
    """The best time of `work()`, the peak memory up to the end of its first call, and `quality(result)`."""
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "exchange"
        exchange.write_bytes(cloudpickle.dumps((work, quality, budget)))
        subprocess.run([sys.executable, "-m", "bench.measure", exchange], cwd=ROOT, check=True)
        return Measurement(*pickle.loads(exchange.read_bytes()))


def _peak_megabytes() -> float:
    """Of this process or its largest child."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    if sys.platform == "darwin":
        return max(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, children) / 1e6
    # On Linux a process's own ru_maxrss starts at that of its parent.
    own = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return max(own, children) * 1024 / 1e6


def _timed(work: Callable) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    return result if isinstance(result, SelfTimed) else (seconds, result)


def _serve(exchange: Path) -> None:
    work, quality, budget = pickle.loads(exchange.read_bytes())
    deadline = time.perf_counter() + budget
    best, result = _timed(work)
    megabytes = _peak_megabytes()
    calls, least = 1, LEAST_CALLS if budget and best < VERY_SLOW_SECONDS else 1
    while calls < least or time.perf_counter() < deadline:
        best, calls = min(best, _timed(work)[0]), calls + 1
    exchange.write_bytes(pickle.dumps((best, megabytes, quality(result) if quality else {})))


if __name__ == "__main__":
    # Through the module's proper name, so that SelfTimed is the class that the work returns.
    from bench import measure

    measure._serve(Path(sys.argv[1]))
