"""Array types, and the checks that turn a caller's values into arrays and numbers at the public edge."""

import math
import operator
import sys
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from seacox._errors import InputError

Array: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = "int | np.random.Generator | None"

_AnyArray = TypeVar("_AnyArray", bound=NDArray[Any])


def finite_array(values: Any, name: str) -> Array:
    """`values` as a contiguous array of finite floats. It may share memory with the caller's."""
    # Only a program that has imported numpy.ma can hold a masked array, and the import is slow.
    if "numpy.ma" in sys.modules and isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Drop or fill them first.")
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"their type is {given.dtype}")
        array = np.asarray(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    finite = np.isfinite(array)
    if not finite.all():
        if array.ndim == 0:
            raise InputError(f"{name} must be a finite number, not {values!r}.")
        bad = np.argwhere(~finite)
        raise InputError(f"{len(bad)} of {array.size} values in {name} are NaN or infinite (first at row {bad[0, 0]}).")
    return array


def non_negative_array(values: Any, name: str, size: int) -> Array:
    """One number or `size` of them, none below zero, as an array of that size."""
    array = finite_array(values, name)
    if array.shape not in ((), (size,)):
        raise InputError(f"{name} must be one number or {size} of them, but has shape {array.shape}.")
    if (array < 0).any():
        raise InputError(f"{name} must not be negative, but the smallest is {array.min():g}.")
    return np.full(size, array) if array.ndim == 0 else array


def number(value: Any, name: str) -> float:
    """`value` as one finite float."""
    try:
        # NumPy would turn a time span into a count of its own unit, which need not be hours.
        result = math.nan if isinstance(value, bool | np.timedelta64) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return result


def positive(value: Any, name: str) -> float:
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be above zero, not {result:g}.")
    return result


def non_negative(value: Any, name: str) -> float:
    result = number(value, name)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}.")
    return result


def probability(value: Any, name: str) -> float:
    result = number(value, name)
    if not 0 <= result <= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {result:g}.")
    return result


def whole_number(value: Any, name: str, least: int = 0) -> int:
    try:
        result = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}.") from None
    if result < least:
        raise InputError(f"{name} must be at least {least}, not {result}.")
    return result


def one_of(value: Any, name: str, options: tuple[Any, ...]) -> None:
    if not (isinstance(value, (str, int, float)) and value in options):
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def generator(rng: Seed) -> "np.random.Generator":
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed of zero or more, or a numpy.random.Generator, not {rng!r}.") from None


def significant(value: float) -> float:
    """To six significant digits for output, so that a small probability does not become zero."""
    return float(f"{value:.6g}")


def read_only(array: _AnyArray) -> _AnyArray:
    """Lock an array that seacox owns. Copy a caller's array first."""
    array.setflags(write=False)
    return array


class ReadOnlyArrays:
    """A base for frozen dataclasses that locks their arrays, also after pickling."""

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        ReadOnlyArrays.__post_init__(self)
