import numpy as np
from numpy.typing import NDArray

TRACK_SHAPE: tuple[int, int]

def follow(
    reports: NDArray[np.void],
    vessels: NDArray[np.int64],
    tracks: NDArray[np.float64],
    known: int,
    now: float,
    pieces: NDArray[np.float64],
    rules: dict[str, float],
    counts: NDArray[np.int64],
) -> tuple[int, list[tuple[float, float, int, float]]]: ...
