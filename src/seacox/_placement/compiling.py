"""Making a user's function of one distance work on arrays of them, as fast as it can."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from seacox._arrays import Array
from seacox._errors import InputError


def for_arrays(function: Callable[[Any], Any], reach: float) -> Callable[[Array], Array]:
    """The first that works of: the function compiled by Numba, called on an array, and called on each number."""
    trial = np.linspace(0, reach, 5)
    for prepare in (_compiled, lambda function: function):
        # Whatever stops one way, the next may do. A fault in the function itself shows in the last.
        with suppress(Exception):
            prepared = prepare(function)
            if np.asarray(prepared(trial.copy()), np.float64).shape == trial.shape:
                return _explained(prepared)
    return _explained(np.vectorize(function, otypes=[np.float64]))


def _compiled(function: Callable[[Any], Any]) -> Any:
    import numba

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return numba.vectorize(["float64(float64)"], nopython=True)(function)


def _explained(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    def call(distances: Array) -> Array:
        try:
            return np.asarray(function(distances), np.float64).reshape(distances.shape)
        except Exception as error:
            raise InputError(f"the detection function failed on a distance in km: {error!r}") from error

    return call
