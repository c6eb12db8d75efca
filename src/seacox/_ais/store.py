"""Any number of reports, in any order, given back in order of time with little of them in memory at once."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seacox._ais.reports import REPORT, Reports, in_order, joined

MEMORY_ROWS = 500_000
WINDOW_ROWS = 100_000
_STRIDE = 512  # one time in so many of a run stays in memory, as its index


class _Run(NamedTuple):
    """Reports in order of time: in memory, or at an offset in the scratch file."""

    place: Reports | int
    size: int
    marks: NDArray[np.int64]
    last: int


class Store:
    """Past `MEMORY_ROWS`, reports go to a nameless scratch file. Where none can be written, they stay in memory."""

    def __init__(self, *, spill: bool = True) -> None:
        self.runs: list[_Run] = []
        self._spill, self._in_memory = spill, 0
        self._file: IO[bytes] | None = None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def add(self, reports: Reports) -> None:
        """Keep reports that are in order of time."""
        if len(reports):
            times = reports["time"]
            self.runs.append(_Run(self._placed(reports), len(reports), times[::_STRIDE].copy(), int(times[-1])))

    def _placed(self, reports: Reports) -> Reports | int:
        if self._spill and self._in_memory + len(reports) > MEMORY_ROWS:
            try:
                self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (see close)
                offset = self._file.seek(0, 2)
                if self._file.write(reports.view(np.uint8).data) == reports.nbytes:
                    return offset
            except OSError:
                pass
            self._spill = False
        self._in_memory += len(reports)
        return reports

    def read(self, run: _Run, start: int = 0, end: int | None = None) -> Reports:
        end = run.size if end is None else min(end, run.size)
        if not isinstance(run.place, int):
            return run.place[start:end]
        assert self._file is not None
        self._file.seek(run.place + start * REPORT.itemsize)
        return np.frombuffer(self._file.read((end - start) * REPORT.itemsize), REPORT, end - start)

    def windows(self) -> Iterator[Reports]:
        """All the reports in order of time, some at a time. Those of equal time come together."""
        if not self.runs:
            return
        firsts, lasts = np.array([(run.marks[0], run.last) for run in self.runs]).T
        # With many runs that overlap, wider windows keep the reads from becoming tiny.
        step = max(WINDOW_ROWS // _STRIDE, min(len(self.runs), 2048), 1)
        marks = np.sort(np.concatenate([run.marks for run in self.runs]))
        edges = sorted({*marks[::step].tolist(), int(lasts.max()) + 1})
        taken = [0] * len(self.runs)
        for start, end in pairwise(edges):
            parts = []
            for index in np.flatnonzero((firsts < end) & (lasts >= start)).tolist():
                run = self.runs[index]
                part = self.read(run, taken[index], int(run.marks.searchsorted(end)) * _STRIDE)
                parts.append(part[: part["time"].searchsorted(end)])
                taken[index] += len(parts[-1])
            yield in_order(joined(parts))
