"""What the rest of the package needs from a line or a region."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seacox._arrays import Array, IntArray


class Domain(ABC):
    """A meshed line or region. Points have shape (m,) on a line and (m, 2) in a region, in km.

    A function on the domain is its values at the nodes, interpolated linearly by the hat functions φᵢ.
    Members with an underscore are shared within the package and hidden from its users.
    """

    _dimension: ClassVar[int]

    @property
    @abstractmethod
    def nodes(self) -> Array:
        """The mesh nodes. A region's mesh reaches past its boundary."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """The usual distance between neighbouring nodes, in km."""

    @abstractmethod
    def to_lonlat(self, points: ArrayLike) -> Array:
        """Longitudes and latitudes of points, shape (m, 2). The domain must have a place on the Earth."""

    @property
    @abstractmethod
    def _georeferenced(self) -> bool:
        """Whether `to_lonlat` works."""

    @property
    @abstractmethod
    def _size(self) -> float:
        """The length in km, or the area in km²."""

    @property
    @abstractmethod
    def _extent(self) -> float:
        """The distance across, in km. Default priors scale with it."""

    @property
    @abstractmethod
    def _node_weights(self) -> Array:
        """∫ φᵢ over the domain for each node. They sum to `_size`, and are zero far outside a region."""

    @abstractmethod
    def _check(self, points: ArrayLike, name: str = "positions") -> Array:
        """A caller's points as a new array, or an InputError if any is not finite or lies off the domain."""

    @abstractmethod
    def _basis(self, points: Array) -> tuple[IntArray, Array]:
        """For checked points, the nodes around each and their φᵢ there, both of shape (m, dimension + 1)."""

    @abstractmethod
    def _quadrature(self, spacing: float) -> tuple[Array, Array]:
        """Points about `spacing` apart, or as close as the nodes if that is closer, and weights that sum to `_size`."""

    @abstractmethod
    def _grid(self, spacing: float) -> Array:
        """Regular points on the domain, at most `spacing` apart."""

    @abstractmethod
    def _planar(self, points: Array) -> Array:
        """Checked points as (m, 2) coordinates in km, for straight distances between them."""

    @abstractmethod
    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        """What a model file stores. The class's `_from_arrays` reverses it."""

    def _to_nodes(self, points: Array, weights: Array | None = None) -> Array:
        """Σⱼ weightⱼ φᵢ(pointⱼ) for each node: checked points shared out among the nodes around them."""
        index, share = self._basis(points)
        if weights is not None:
            share = share * weights[:, None]
        return np.bincount(index.ravel(), share.ravel(), len(self.nodes)).astype(np.float64, copy=False)

    def _interpolate(self, values: Array, points: Array) -> Array:
        """Values at the nodes, shape (..., nodes), carried to checked points, shape (..., m)."""
        index, share = self._basis(points)
        result = values.take(index[:, 0], axis=-1) * share[:, 0]
        for corner in range(1, index.shape[1]):
            result += values.take(index[:, corner], axis=-1) * share[:, corner]
        return result
