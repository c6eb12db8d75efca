"""The inputs that seacox and its peers share: events to fit (W1, W1b, W2, W3) and targets to cover (P1, P2)."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

import seacox

NORFOLK_SAMPLE = files("seacox._data") / "norfolk_2020-06-04_06.csv.gz"
NORFOLK_GATE = ((-76.23, 36.945), (-76.23, 37.062))
PEAK, SCALE = 0.98, 0.05  # A sensor detects with probability PEAK * exp(-distance² / SCALE).


class Events(NamedTuple):
    positions: np.ndarray  # (n,) on a line, (n, 2) in a square
    extent: float  # km: the line's length or the square's side
    hours: float
    nodes: int  # along the extent

    @property
    def spacing(self) -> float:
        """The upper limit on the spacing that gives just so many nodes."""
        return self.extent / (self.nodes - 1) * (1 + 1e-9)


class Targets(NamedTuple):
    points: np.ndarray  # (n,) or (n, 2)
    expected: np.ndarray
    sites: np.ndarray
    sensors: int


def norfolk_crossings() -> np.ndarray:
    found = seacox.crossings(str(NORFOLK_SAMPLE), seacox.Line.between(*NORFOLK_GATE), min_offset_m=0)
    return np.array(found.positions)


def _wavy_square() -> np.ndarray:
    """3,600 points in a 10 km square, thinned from uniform ones by a smooth log rate."""
    generator = np.random.default_rng(0)
    proposals = generator.uniform(0, 10, (40_000, 2))
    x, y = proposals.T
    kept = generator.random(len(x)) < np.exp(np.sin(x) + np.cos(0.3 * x + 0.7 * y) - 2)
    return proposals[kept][:3600]


@cache
def events(name: str, shared=None) -> Events:
    """W1b is the New York crossings, which are not bundled: it needs the `shared` fixture."""
    if name == "W1b":
        return Events(np.loadtxt(shared / "events/new_york.csv", delimiter=",", skiprows=1, usecols=1), 5.34, 168, 261)
    if name == "W3":
        return Events(_wavy_square(), 10.0, 1, 100)
    return Events(norfolk_crossings(), 12.984, 72, {"W1": 261, "W2": 2601}[name])


def targets(name: str) -> Targets:
    if name == "P1":
        points = np.linspace(0, 13, 1301)
        return Targets(points, np.exp(np.sin(1.3 * points)), np.linspace(0, 13, 261), 7)
    side = np.linspace(0, 10, {"P2": 100}[name])
    points = np.column_stack([np.tile(side, len(side)), np.repeat(side, len(side))])
    return Targets(points, np.exp(np.sin(1.3 * points).sum(axis=1)), points, 100)
