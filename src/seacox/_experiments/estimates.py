"""Means with their standard errors, and the scores of a classifier."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seacox._arrays import Array, BoolArray


class Estimate(NamedTuple):
    """NaN stands for a figure that the data cannot give."""

    mean: float
    error: float

    @classmethod
    def of(cls, samples: ArrayLike) -> "Estimate":
        """From independent samples. Those that are NaN are left out."""
        values = np.asarray(samples, np.float64)
        values = values[~np.isnan(values)]
        error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return cls(average(values), float(error))


def average(values: Array | BoolArray) -> float:
    return float(values.mean()) if len(values) else math.nan


def relative_gain(new: Array, old: Array) -> Estimate:
    """mean(new)/mean(old) − 1 from paired samples, with the error of that ratio to first order."""
    base = average(old)
    if not base > 0:
        return Estimate(math.nan, math.nan)
    ratio = average(new) / base
    return Estimate(ratio - 1, Estimate.of((new - ratio * old) / base).error)


def auroc(scores: Array, is_outlier: BoolArray) -> float:
    """The chance that an outlier scores above a normal event. A tie counts for half."""
    normal, outliers = np.sort(scores[~is_outlier]), scores[is_outlier]
    if len(normal) == 0:
        return math.nan
    below = np.searchsorted(normal, outliers, "left") + np.searchsorted(normal, outliers, "right")
    return average(below / (2 * len(normal)))
