"""Small data sets that the tests of the fit share."""

import numpy as np
import pytest

from seacox._inference.cholesky import cholmod_available

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
CHOLMOD = pytest.param("cholmod", marks=pytest.mark.skipif(not cholmod_available(), reason="CHOLMOD is not installed"))
SPARSE_BACKENDS = ["supernodal", CHOLMOD]


def lanes(count=150, seed=0):
    """Two lanes and a little scatter on a 10 km line."""
    rng = np.random.default_rng(seed)
    lane = rng.choice(3, count, p=[0.55, 0.35, 0.1])
    return np.where(lane == 2, rng.uniform(0, 10, count), rng.normal(np.array([3, 7, 0])[lane], 0.35))


def patch(count=200, seed=0):
    """A patch of events in SQUARE."""
    return np.clip(np.random.default_rng(seed).normal((1.5, 2.5), 0.6, (count, 2)), 0, 4)


def gap_in_sds(model, other, points):
    first, second = model.rate(points), other.rate(points)
    return np.max(np.abs(first.log_mean - second.log_mean) / second.log_sd)
