"""Work done a little ahead of its use, on threads. DuckDB, NumPy's sort and the decompressors release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from seacox._cores import usable_cores

_In = TypeVar("_In")
_Out = TypeVar("_Out")

_MAX_THREADS = 8  # each holds a block in memory


def map_ahead(work: Callable[[_In], _Out], items: Iterable[_In]) -> Iterator[tuple[_In, _Out]]:
    """Each item with its result, in order."""
    threads = min(usable_cores(), _MAX_THREADS)
    started: deque[tuple[_In, Future[_Out]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            started.append((item, pool.submit(work, item)))
            if len(started) > threads:
                oldest, result = started.popleft()
                yield oldest, result.result()
        for item, result in started:
            yield item, result.result()


def read_ahead(items: Iterator[_Out]) -> Iterator[_Out]:
    """The same items, each made while the one before is in use."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
