"""A line across a waterway, straight or with bends, measured in km from its start."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seacox._arrays import Array, IntArray, finite_array, positive, read_only
from seacox._domain import geodesy
from seacox._domain.base import Domain
from seacox._errors import InputError
from seacox._kernels import binning

MAX_NODES = 200_000
MAX_POINTS = 20_000_000
_DEFAULT_CELLS = 400
_LEAST_CELLS = 4
# Positions and lengths are rounded in files, so a point this share of the length past an end is on the line.
_END_TOLERANCE = 1e-4


class Line(Domain):
    """A line of `length` km, meshed evenly. `spacing` is an upper limit in km, by default a 400th of the length."""

    _dimension = 1

    def __init__(self, length: float, spacing: float | None = None) -> None:
        self._length = positive(length, "length")
        cells = _DEFAULT_CELLS if spacing is None else self._cells(positive(spacing, "spacing"), MAX_NODES)
        self._cell_count = max(cells, _LEAST_CELLS)
        self._vertices: Array | None = None
        self._corners: Array | None = None  # the vertices in the plane, where the line has bends
        self._stations: Array | None = None  # the vertices' distances along the line

    @classmethod
    def between(cls, *vertices: ArrayLike, spacing: float | None = None) -> Self:
        """The line along geodesics between two (longitude, latitude) points, or through more of them."""
        lonlat = geodesy.checked_lonlat(vertices, "the line's vertices")
        if len(lonlat) < 2:
            raise InputError("a line needs at least two (longitude, latitude) points.")
        line = cls._from_legs(geodesy.legs(lonlat)[1], spacing)
        line._vertices = lonlat
        if len(lonlat) > 2:
            line._corners = geodesy.to_plane(lonlat, lonlat[len(lonlat) // 2])
        return line

    @classmethod
    def along(cls, corners: ArrayLike, spacing: float | None = None) -> Self:
        """The line through points in the plane, shape (k, 2), in km."""
        xy = finite_array(corners, "corners").copy()
        if xy.ndim != 2 or xy.shape[1] != 2 or len(xy) < 2:
            raise InputError(f"corners must be two or more (x, y) pairs, but the shape is {xy.shape}.")
        line = cls._from_legs(np.hypot(*np.diff(xy, axis=0).T), spacing)
        line._corners = xy
        return line

    @classmethod
    def _from_legs(cls, lengths: Array, spacing: float | None) -> Self:
        if (lengths == 0).any():
            first = int(np.argmin(lengths)) + 1
            raise InputError(f"the line's points {first} and {first + 1} are the same, so it has no length there.")
        stations = np.concatenate([[0.0], np.cumsum(lengths)])
        line = cls(stations[-1], spacing)
        line._stations = stations
        return line

    @property
    def length(self) -> float:
        """The length in km."""
        return self._length

    @property
    def spacing(self) -> float:
        return self._length / self._cell_count

    @cached_property
    def nodes(self) -> Array:
        return read_only(_even_points(self._length, self._cell_count))

    @property
    def vertices(self) -> Array | None:
        """The (longitude, latitude) of the ends and bends, shape (k, 2), if the line has a place on the Earth."""
        return None if self._vertices is None else read_only(self._vertices.copy())

    def to_lonlat(self, points: ArrayLike) -> Array:
        if self._vertices is None or self._stations is None:
            raise InputError("this line has no place on the Earth. Make it with Line.between, or give --gate.")
        positions = self._check(points)
        leg = np.searchsorted(self._stations[1:-1], positions)
        azimuths, _ = geodesy.legs(self._vertices)
        return geodesy.travel(self._vertices[leg], azimuths[leg], positions - self._stations[leg])

    def __repr__(self) -> str:
        place = "" if self._vertices is None else ", " + " to ".join(f"({x:g}, {y:g})" for x, y in self._vertices)
        return f"Line({self._length:.5g} km, {self._cell_count + 1} nodes{place})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_arrays, (self._to_arrays(),)

    @property
    def _georeferenced(self) -> bool:
        return self._vertices is not None

    @property
    def _size(self) -> float:
        return self._length

    @property
    def _extent(self) -> float:
        return self._length

    @cached_property
    def _node_weights(self) -> Array:
        return read_only(_trapezoid_weights(self._length, self._cell_count))

    def _check(self, points: ArrayLike, name: str = "positions") -> Array:
        # The usual case. NumPy's own checks would cost more than a small window takes to classify.
        is_plain = type(points) is np.ndarray and points.ndim == 1 and points.dtype == np.float64
        if is_plain and binning.all_within(given := np.array(points), self._length):
            return given
        positions = finite_array(points, name)
        if positions.ndim > 1 and positions.shape[1:] != (1,):
            raise InputError(f"{name} on a line must have shape (n,), in km from its start, not {positions.shape}.")
        positions = positions.reshape(-1)
        clipped = np.minimum(np.maximum(positions, 0.0), self._length)
        if not np.count_nonzero(clipped != positions):
            return clipped
        slack = _END_TOLERANCE * self._length
        if beyond := np.count_nonzero(positions > self._length + slack):
            largest = positions.max()
            in_metres = 10 * self._length < largest <= 1001 * self._length
            raise InputError(
                f"{beyond} of {len(positions)} {name} lie beyond the {self._length:.4g} km line "
                f"(the largest is {largest:g})." + (" If they are metres, divide by 1000." if in_metres else "")
            )
        if before := np.count_nonzero(positions < -slack):
            raise InputError(
                f"{before} of {len(positions)} {name} lie before the line's start (the smallest is "
                f"{positions.min():g}). They are km from its start, from 0 to {self._length:.4g}."
            )
        return clipped

    def _basis(self, points: Array) -> tuple[IntArray, Array]:
        scaled = points * (self._cell_count / self._length)
        index, share = np.empty((len(points), 2), np.intp), np.empty((len(points), 2))
        index[:, 0] = left = np.minimum(scaled.astype(np.intp), self._cell_count - 1)
        index[:, 1] = left + 1
        share[:, 1] = right_share = np.minimum(scaled - left, 1.0)
        share[:, 0] = 1 - right_share
        return index, share

    def _to_nodes(self, points: Array, weights: Array | None = None) -> Array:
        counts = np.zeros(self._cell_count + 1)
        binning.share_out(points, weights, self._cell_count / self._length, counts)
        return counts

    def _interpolate(self, values: Array, points: Array) -> Array:
        rows = values.reshape(-1, self._cell_count + 1)
        result = np.empty((len(rows), len(points)))
        binning.interpolate(rows, points, self._cell_count / self._length, result)
        return result.reshape(*values.shape[:-1], len(points))

    def _quadrature(self, spacing: float) -> tuple[Array, Array]:
        # Whole subdivisions keep every node in the rule, so it integrates an interpolated rate exactly.
        cells = self._cell_count * math.ceil(self._cells(spacing, MAX_POINTS) / self._cell_count)
        return _even_points(self._length, cells), _trapezoid_weights(self._length, cells)

    def _grid(self, spacing: float) -> Array:
        return _even_points(self._length, self._cells(spacing, MAX_POINTS))

    def _planar(self, points: Array) -> Array:
        if self._corners is None or self._stations is None:
            return np.column_stack([points, np.zeros_like(points)])
        return np.column_stack([np.interp(points, self._stations, axis) for axis in self._corners.T])

    def _cells(self, spacing: float, limit: int) -> int:
        cells = self._length / spacing * (1 - 1e-12)  # 5.34 / 0.02 is 267 cells, whichever way it rounds
        if cells > limit - 1:
            raise InputError(
                f"a spacing of {spacing:g} km on a {self._length:g} km line needs {cells:,.0f} points, and the limit "
                f"is {limit:,}. Use a spacing of at least {1.01 * self._length / limit:.3g} km."
            )
        return max(math.ceil(cells), 1)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        shape = {"vertices": self._vertices, "corners": self._corners, "stations": self._stations}
        present = {name: value for name, value in shape.items() if value is not None}
        return {"length": np.array(self._length), "cells": np.array(self._cell_count), **present}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        length = float(arrays["length"])
        line = cls(length, length / int(arrays["cells"]))
        line._vertices, line._corners, line._stations = map(arrays.get, ("vertices", "corners", "stations"))
        return line


def _even_points(length: float, cells: int) -> Array:
    points = np.arange(cells + 1, dtype=np.float64) * (length / cells)
    points[-1] = length
    return points


def _trapezoid_weights(length: float, cells: int) -> Array:
    weights = np.full(cells + 1, length / cells)
    weights[0] = weights[-1] = length / cells / 2
    return weights
